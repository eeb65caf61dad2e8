/** Runs the claim protocol on the bus, so that several edges have one session with each peer between them. */
import { type Claim, type ClaimMessage, ClaimTable, isClaimMessage } from './claim-table.ts';

/** A lossy broadcast to all other edges. */
export interface ClaimChannel {
  readonly id: string;
  alone(): boolean;
  broadcast(message: unknown): void;
  onMessage(handler: (message: unknown) => void): void;
  onReconnect(handler: () => void): void;
}

export interface Claimant {
  /** Close the connection that holds the claim to this peer. */
  yield(address: string): void;
  keepsRoutes(address: string): boolean;
  forget(address: string): void;
}

const OBJECTION_WAIT_MS = 250;
/** Time for the partitions to hear of the new session, so that the old routes leave no gap. */
const FORGET_DELAY_MS = 3000;

export class Claims {
  readonly #channel: ClaimChannel;
  readonly #claimant: Claimant;
  readonly #table: ClaimTable;
  readonly #forgetting = new Map<string, NodeJS.Timeout>();
  #closed = false;

  constructor(channel: ClaimChannel, claimant: Claimant) {
    this.#channel = channel;
    this.#claimant = claimant;
    this.#table = new ClaimTable(channel.id);
    channel.onMessage((message) => {
      if (!this.#closed && isClaimMessage(message)) this.#receive(message);
    });
    channel.onReconnect(() => {
      for (const message of this.#table.repeat()) channel.broadcast(message);
    });
  }

  /** Calls `granted` (at once, if this edge is alone) unless the claim is lost or released first. */
  ask(claim: Claim, granted: () => void): void {
    const message = this.#table.stake(claim);
    if (this.#channel.alone()) return granted();
    this.#channel.broadcast(message);
    const decide = (): void => {
      if (this.#table.holds(claim)) granted();
    };
    // After a stall, an objection may be waiting in the bus's socket.
    setTimeout(() => setImmediate(decide), OBJECTION_WAIT_MS).unref();
  }

  /** Sent even when alone: an edge that we have not met yet may hold the peer's old routes. */
  establish(address: string, since: number, restartable: boolean): void {
    clearTimeout(this.#forgetting.get(address));
    this.#forgetting.delete(address);
    this.#channel.broadcast(this.#table.stake({ address, stage: 'established', since, restartable }));
  }

  release(address: string): void {
    this.#table.release(address);
  }

  close(): void {
    this.#closed = true;
    for (const timer of this.#forgetting.values()) clearTimeout(timer);
  }

  #receive(message: ClaimMessage): void {
    for (const action of this.#table.receive(message, Date.now())) {
      if (action.type === 'broadcast') this.#channel.broadcast(action.message);
      else if (action.type === 'yield') this.#claimant.yield(action.address);
      else this.#forgetLater(action.address);
    }
  }

  #forgetLater(address: string): void {
    if (this.#forgetting.has(address) || !this.#claimant.keepsRoutes(address)) return;
    const forget = (): void => {
      this.#forgetting.delete(address);
      this.#claimant.forget(address);
    };
    this.#forgetting.set(address, setTimeout(forget, FORGET_DELAY_MS));
  }
}
