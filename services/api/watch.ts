/** One watcher's stream of events, polled from every edge and partition for as long as it stays connected. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EventFilter, EventPoll } from '../../shared/api/events.ts';
import { holders } from '../../shared/bus/claims.ts';
import type { Member } from '../../shared/bus/member.ts';
import type { Presence } from '../../shared/bus/roster.ts';
import { Backlog } from './backlog.ts';
import { requireBus } from './cluster.ts';
import { Refusal } from './refusal.ts';

const MAX_WATCHERS = 16;
/** Between two polls of one actor, which bounds the work that a watcher can cause there. */
const PACE_MS = 50;
const RETRY_MS = 500;
/** An empty line tells the client, and any proxy, that the stream is alive. */
const HEARTBEAT_MS = 10_000;

export interface WatchRequest extends EventFilter {
  readonly routes: boolean;
  readonly sessions: boolean;
}

class Watch {
  readonly backlog = new Backlog();
  stopped = false;
  readonly #member: Member;
  readonly #request: WatchRequest;
  readonly #poll: EventPoll;
  /** Names the actors that are being polled. */
  readonly #followed = new Set<string>();

  constructor(member: Member, request: WatchRequest) {
    const { prefix, address, peer } = request;
    this.#member = member;
    this.#request = request;
    this.#poll = { prefix, address, peer, watcher: randomUUID(), since: Date.now() };
  }

  /** Resolves once each actor that is new has been asked for the first time. */
  async followActors(initial: boolean): Promise<void> {
    const unfollowed = this.#actors().filter((actor) => !this.#followed.has(nameOf(actor)));
    await Promise.all(
      unfollowed.map((actor) => new Promise<void>((asked) => void this.#follow(actor, initial, asked))),
    );
  }

  #actors(): Presence[] {
    const { roster } = this.#member;
    const partitions = holders(roster.live('rib')).filter(
      (holder) => holder?.state === 'serving',
    ) as Presence[];
    return [
      ...(this.#request.routes ? partitions : []),
      ...(this.#request.sessions ? roster.live('edge') : []),
    ];
  }

  async #follow(actor: Presence, initial: boolean, asked: () => void): Promise<void> {
    const name = nameOf(actor);
    const poll = { ...this.#poll, watcher: `${this.#poll.watcher} ${name}` };
    // A new edge tells of the sessions that it has brought up meanwhile.
    let expectFresh = initial || actor.role === 'edge';
    let answering = true;
    this.#followed.add(name);
    while (!this.stopped && this.#actors().some((other) => nameOf(other) === name)) {
      const batch = await this.#member.ask(actor.id, 'events', poll).catch(() => undefined);
      if (!batch && answering) this.#gap(`${actor.name} does not answer`);
      if (batch?.fresh && !expectFresh) this.#gap(`${actor.name} is watched only from now on`);
      for (const event of batch?.events ?? []) this.backlog.add(event);
      this.backlog.omit(batch?.omitted ?? 0);
      [answering, expectFresh] = [batch !== undefined, false];
      asked();
      await sleep(batch ? PACE_MS : RETRY_MS);
    }
    if (answering) this.#gap(`${actor.name} has left`);
    this.#followed.delete(name);
  }

  #gap(reason: string): void {
    this.backlog.add({ time: new Date().toISOString(), type: 'gap', reason });
  }
}

/** A process that takes a new claim starts with new tables. */
function nameOf({ id, claim }: Presence): string {
  return `${id} ${claim?.term ?? ''}`;
}

let watchers = 0;

export async function* watchLines(
  member: Member,
  request: WatchRequest,
  gone: AbortSignal,
): AsyncGenerator<string> {
  requireBus(member);
  if (watchers >= MAX_WATCHERS)
    throw new Refusal(
      'unavailable',
      `This API has ${MAX_WATCHERS} watchers already. Stop one, or use another API.`,
    );
  const watch = new Watch(member, request);
  const follower = setInterval(() => void watch.followActors(false), RETRY_MS);
  watchers++;
  try {
    await watch.followActors(true);
    yield `${JSON.stringify({ time: new Date().toISOString(), type: 'started' })}\n`;
    for (let quietMs = 0; !gone.aborted; await sleep(PACE_MS)) {
      const text = watch.backlog.take();
      quietMs += PACE_MS;
      if (text === '' && quietMs < HEARTBEAT_MS) continue;
      quietMs = 0;
      yield text || '\n';
    }
  } finally {
    watchers--;
    watch.stopped = true;
    clearInterval(follower);
  }
}
