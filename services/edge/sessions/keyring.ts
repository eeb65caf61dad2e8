/** The passwords of a configuration, as this process can read them, and the addresses that each applies to. */
import { statSync } from 'node:fs';
import type { BgpConfig, PeerSettings, Secret } from '../../../shared/config/model.ts';
import { passwordsOf, placeOf, revealSecret } from '../../../shared/config/secret.ts';
import { MAX_KEY_BYTES } from '../../../shared/linux/tcp-md5.ts';
import { contains, formatPrefix, parsePrefix, type Prefix } from '../../../shared/net/address.ts';
import { messageOf } from '../../../shared/telemetry/log.ts';

/** A password's value. Null for a peer without one; undefined if it is not to be had. */
export type Key = string | null | undefined;

/** @throws a sentence that names the secret, and never shows it. */
export function readPassword(secret: Secret): string {
  try {
    // It is read at every reload, and reading a pipe would stop every session of the edge.
    if ('file' in secret && !statSync(secret.file).isFile()) throw new Error('it is not a regular file');
    const key = revealSecret(secret);
    if (key === '') throw new Error('it is empty');
    if (/[\n\ufffd]/.test(key)) throw new Error('it must be one line of UTF-8 text');
    if (Buffer.byteLength(key) > MAX_KEY_BYTES)
      throw new Error(`it is over the limit of ${MAX_KEY_BYTES} bytes`);
    return key;
  } catch (error) {
    throw new Error(`Cannot use the password in ${placeOf(secret)}: ${messageOf(error)}.`, { cause: error });
  }
}

/** What is left of a prefix around the holes, as prefixes. */
function carve(prefix: Prefix, holes: readonly Prefix[]): Prefix[] {
  const { address, length } = prefix;
  const inside = holes.filter((hole) => hole.length >= length && contains(prefix, hole.address));
  if (inside.length === 0) return [prefix];
  if (inside.some((hole) => hole.length === length)) return [];
  const upper = address.with(length >> 3, address[length >> 3]! | (0x80 >> (length & 7)));
  return [address, upper].flatMap((half) => carve({ address: half, length: length + 1 }, inside));
}

export class Keyring {
  /** One sentence for each password that could not be read. It keeps its earlier value, if it had one. */
  readonly problems: string[] = [];
  /** Whether a listener has to answer peers that check the time-to-live. */
  readonly ttlSecurity: boolean;
  readonly #bgp: BgpConfig;
  readonly #keys = new Map<string, string | undefined>();

  constructor(bgp: BgpConfig, earlier?: Keyring) {
    this.#bgp = bgp;
    this.ttlSecurity = [...bgp.groups, ...bgp.neighbors].some(({ settings }) => settings.ttlSecurity);
    for (const secret of passwordsOf(bgp)) {
      try {
        this.#keys.set(placeOf(secret), readPassword(secret));
      } catch (error) {
        this.problems.push(messageOf(error));
        this.#keys.set(placeOf(secret), earlier && earlier.#keys.get(placeOf(secret)));
      }
    }
  }

  get protects(): boolean {
    return this.ttlSecurity || this.#keys.size > 0;
  }

  keyOf({ password }: PeerSettings): Key {
    return password && this.#keys.get(placeOf(password));
  }

  /**
   * A listener's keys, by prefix. The kernel takes the longest match as we do, but has no entry for "no key": so a
   * range is cut around the neighbours and ranges inside it that have none.
   */
  byPrefix(): Map<string, string> {
    const keys = new Map<string, string>();
    if (this.#keys.size === 0) return keys;
    const { groups, neighbors } = this.#bgp;
    // A neighbour comes later, and so replaces a range of just its address.
    const owners = new Map([
      ...groups.flatMap(({ accept, settings }) => accept.map((range) => [range, settings] as const)),
      ...neighbors.map(
        ({ address, settings }) => [`${address}/${address.includes(':') ? 128 : 32}`, settings] as const,
      ),
    ]);
    const entries = [...owners]
      .map(([text, settings]) => ({ prefix: parsePrefix(text)!, key: this.keyOf(settings) }))
      .toSorted((a, b) => a.prefix.length - b.prefix.length);
    const holes = entries.filter(({ key }) => !key).map(({ prefix }) => prefix);
    for (const { prefix, key } of entries) {
      if (key) for (const part of carve(prefix, holes)) keys.set(formatPrefix(part), key);
    }
    return keys;
  }
}
