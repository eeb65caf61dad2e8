/** A source of numbers in [0, 1). */
export type Random = () => number;

/** A repeatable sequence: a Weyl counter through the MurmurHash3 finaliser. Not for secrets. */
export function seededRandom(seed: number): Random {
  let counter = Math.imul(seed, 0x2545f491);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let mixed = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}
