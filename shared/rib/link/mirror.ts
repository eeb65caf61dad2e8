import { holders, type Holder } from '../../bus/claims.ts';
import type { Role } from '../../bus/views.ts';
import { Consumer } from '../../feed/consumer.ts';
import { FAMILIES } from '../../net/family.ts';
import { RouteTable } from '../route-table.ts';
import type { LinkMessage, LinkPort, RoutePayload, Terms } from './messages.ts';
import { readSection } from './route-reader.ts';
import { SliceCopy } from './slice-copy.ts';

const SWEEP_ROWS = 32_768;

interface Link {
  readonly holder: Holder;
  readonly copies: readonly SliceCopy[];
  readonly consumer: Consumer<Terms, RoutePayload>;
}

/** A copy of a table whose slices the actors of one role serve, for a reader that feeds them nothing. */
export class Mirror {
  /** By family. They outlast the loss of any producer. */
  readonly tables = FAMILIES.map((family) => new RouteTable(family));
  /** Whether every slice has arrived at least once. */
  loaded = false;
  readonly #port: LinkPort;
  readonly #role: Role;
  readonly #depth: number;
  #links: (Link | undefined)[] = [];

  /** It asks for the best `depth` paths of each prefix. */
  constructor(port: LinkPort, role: Role, depth: number) {
    this.#port = port;
    this.#role = role;
    this.#depth = depth;
  }

  followRoster(): void {
    const wanted = holders(this.#port.roster.live(this.#role));
    if (wanted.length === 0) return;
    const links = wanted.length === this.#links.length ? this.#links : [];
    this.#links = wanted.map((holder, index) => {
      const link = links[index];
      const same = holder?.id === link?.holder.id && holder?.claim.term === link?.holder.claim.term;
      return holder && !same ? this.#link(holder) : link;
    });
  }

  heartbeat(): void {
    for (const link of this.#links) link?.consumer.heartbeat();
  }

  /** Asks again of those that have not answered: they may not have known of this reader at first. */
  remind(): void {
    for (const link of this.#links) if (link && !link.consumer.started) link.consumer.heartbeat();
  }

  receive(from: string, message: LinkMessage): void {
    if (message.kind !== 'batch' && message.kind !== 'position') return;
    this.#links.find((link) => link?.holder.id === from)?.consumer.receive(message);
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    const copies = this.#links.flatMap((link) => link?.copies ?? []);
    for (const copy of copies) copy.sweep(SWEEP_ROWS);
    this.loaded ||= this.#links.length > 0 && this.#links.every((link) => link?.consumer.synced);
    return copies.some((copy) => copy.sweeping);
  }

  #link(holder: Holder): Link {
    const copies = this.tables.map((table) => new SliceCopy(table, holder.claim));
    const consumer = new Consumer<Terms, RoutePayload>(
      {
        begin: () => copies.forEach((copy) => copy.beginSnapshot()),
        complete: () => copies.forEach((copy) => copy.endSnapshot()),
        apply: ({ sections }) => {
          for (const section of sections)
            readSection(this.tables[section.family]!, section, copies[section.family]!);
        },
      },
      () => ({ term: holder.claim.term, depth: this.#depth, ranks: this.#depth }),
      (want) => this.#port.send(holder.id, want),
    );
    consumer.heartbeat();
    return { holder, copies, consumer };
  }
}
