import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/model.ts';
import type { PacketProtocol, Registration } from './contract.ts';

/** `earlier` is the side from before a reload. It was closed as `replaced`, and may have left things open for the new one. */
type Start<Side> = (
  protocol: PacketProtocol,
  place: number,
  config: Config,
  earlier: Side | undefined,
) => Side | undefined;

/** One side of each protocol that is configured, kept in step with reloads. */
export class PlugIns<Side extends { close?(replaced?: boolean): void }> {
  /** By place in the table. */
  readonly sides: (Side | undefined)[] = [];
  readonly #protocols: readonly Registration[];
  readonly #start: Start<Side>;
  readonly #settings: unknown[] = [];
  #queue: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(protocols: readonly Registration[], start: Start<Side>) {
    this.#protocols = protocols;
    this.#start = start;
  }

  /** Rejects if a protocol cannot start. The others do, and that one is tried again at the next call. */
  configure(config: Config): Promise<unknown> {
    const apply = (): Promise<unknown> =>
      Promise.all(this.#protocols.map((_, place) => this.#apply(place, config)));
    return (this.#queue = this.#queue.then(apply, apply));
  }

  close(): void {
    this.#closed = true;
    for (const side of this.sides.splice(0)) side?.close?.();
  }

  async #apply(place: number, config: Config): Promise<void> {
    const registration = this.#protocols[place]!;
    const settings = registration.settings(config) ?? undefined;
    if (isDeepStrictEqual(settings, this.#settings[place])) return;
    const loaded = settings === undefined ? undefined : await registration.load();
    if (this.#closed) return;
    const earlier = this.sides[place];
    earlier?.close?.(loaded !== undefined);
    this.sides[place] = this.#settings[place] = undefined;
    this.sides[place] = loaded && this.#start(loaded.protocol, place, config, earlier);
    this.#settings[place] = settings;
  }
}
