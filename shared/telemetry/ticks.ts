/** Round values for a plot's axis, from 0 to at least `most`. */
export function ticksTo(most: number): number[] {
  const rough = (most || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough)!;
  return Array.from({ length: Math.ceil((most || 1) / step) + 1 }, (_, n) => n * step);
}
