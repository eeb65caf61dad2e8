/** What is remembered of a peer for `show peers`. */
import { nameCapabilities } from '../../../shared/bgp/capabilities.ts';
import type { RouteCounts } from '../../../shared/bgp/exchange.ts';
import type { Negotiated } from '../../../shared/bgp/negotiated.ts';
import { asnOf } from '../../../shared/bgp/negotiation.ts';
import type { Open } from '../../../shared/bgp/open.ts';
import type { PeerView, SessionState } from '../../../shared/bus/views.ts';
import type { NeighborConfig } from '../../../shared/config/model.ts';
import { formatIdentifier } from '../../../shared/net/address.ts';
import type { PeerProfile } from './admission.ts';

interface Connection {
  readonly bytesSent: number;
}

type Profile = Omit<PeerProfile, 'neighbor'> & {
  readonly neighbor: Pick<NeighborConfig, 'name' | 'group'> | null;
};

export class PeerRecord {
  state: SessionState = 'idle';
  /** In the current or the last session. */
  updatesReceived = 0;
  lastError: string | null = null;
  #since = Date.now();
  #session: { readonly connection: Connection; readonly holdTime: number } | null = null;
  #establishedAt = 0;
  #bytesSent = 0;
  #flaps = 0;

  enter(state: SessionState): void {
    if (state !== this.state) [this.state, this.#since] = [state, Date.now()];
  }

  /** Returns the session's `since`, which is later than the last one's even if the clock is not. */
  establish(connection: Connection, { holdTime }: Pick<Negotiated, 'holdTime'>): number {
    this.#session = { connection, holdTime };
    this.updatesReceived = 0;
    this.#establishedAt = Math.max(Date.now(), this.#establishedAt + 1);
    return this.#establishedAt;
  }

  close(connection: Connection, reason: string | null): void {
    this.lastError = reason ?? this.lastError;
    if (connection !== this.#session?.connection) return;
    this.#session = null;
    this.#bytesSent = connection.bytesSent;
    this.#flaps++;
  }

  view(edge: string, profile: Profile, open: Open | null, families: RouteCounts[]): PeerView {
    const { address, neighbor, range, settings } = profile;
    const configuredAsn = settings.asn === 'external' ? null : settings.asn;
    return {
      address,
      name: neighbor?.name ?? null,
      group: neighbor?.group ?? range?.name ?? null,
      description: settings.description,
      edge,
      state: this.state,
      since: new Date(this.#since).toISOString(),
      asn: configuredAsn ?? (open && asnOf(open)),
      routerId: open && formatIdentifier(open.id),
      hostname: open?.capabilities.hostname ?? null,
      holdTime: this.#session?.holdTime ?? null,
      capabilities: open ? nameCapabilities(open.capabilities) : [],
      families,
      updatesReceived: this.updatesReceived,
      bytesSent: this.#session?.connection.bytesSent ?? this.#bytesSent,
      flaps: this.#flaps,
      lastError: this.lastError,
    };
  }
}
