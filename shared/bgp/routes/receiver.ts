import { parseAddress } from '../../net/address.ts';
import { bytesOf, toHex } from '../../net/bytes.ts';
import { FAMILIES, formatKey, keyEnd, type Family } from '../../net/family.ts';
import { NONE } from '../../rib/key-table.ts';
import { rateLimited, type Logger } from '../../telemetry/log.ts';
import type { EstablishedPeer } from '../exchange.ts';
import { CEASE, NotificationError, OUT_OF_RESOURCES } from '../notification.ts';
import { ABSENT } from '../update/attribute-set.ts';
import { UpdateScanner, type Prefixes, type ScanRules } from '../update/scanner.ts';
import { buildSet, builtSet, type SetOrigin } from '../update/set-builder.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import { nextHopFault } from './import.ts';
import { relationOf } from './peering.ts';
import type { Router } from './router.ts';

const LINES_PER_MINUTE = 10;
const LOGGED_PREFIXES = 8;
const LOGGED_BYTES = 4096;
/** The paths of a prefix form a list, so without a bound one ADD-PATH peer could keep its edge from all others. */
const MAX_PATHS_PER_PREFIX = 4096;

const update = new UpdateScanner();

/** Applies one peer's UPDATE messages to its Adj-RIB-In. */
export class Receiver {
  readonly #address: string;
  readonly #rules: ScanRules & SetOrigin;
  readonly #ribs: readonly (AdjRibIn | undefined)[];
  /** Null on loopback, where peers have the same addresses as we do. */
  readonly #ownAddress: Uint8Array | null;
  /** As on a Kubernetes node that runs both an edge and the node's own speaker. */
  readonly #peerSharesIt: boolean;
  readonly #log: Logger;

  /** `ribs` is by family index. */
  constructor(peer: EstablishedPeer, ribs: readonly (AdjRibIn | undefined)[], router: Router, log: Logger) {
    const { peerAsn, peerId, fourOctetAs, families } = peer.negotiated;
    const relation = relationOf(peer, router);
    this.#address = peer.address;
    this.#rules = {
      external: relation === 'external',
      member: relation === 'member',
      fourOctetAs,
      families: FAMILIES.map((family) => families.find((negotiated) => negotiated.family === family)),
      client: peer.settings.reflectorClient,
      peerAsn: peerAsn | 0,
      peerId: peerId | 0,
    };
    this.#ribs = ribs;
    this.#ownAddress = /^(127\.|::1$)/.test(peer.localAddress) ? null : parseAddress(peer.localAddress)!;
    this.#peerSharesIt = peer.address === peer.localAddress;
    this.#log = rateLimited(log, LINES_PER_MINUTE, 60_000);
  }

  /**
   * Returns the family if the message is its End-of-RIB.
   * @throws NotificationError if the session must be reset. A malformed message has then changed nothing.
   */
  receive(bytes: DataView, start: number, end: number): Family | undefined {
    update.scan(bytes, start, end, this.#rules);
    if (update.withdrawn.family) this.#withdraw(bytes, update.withdrawn);
    if (update.unreachable.family) this.#withdraw(bytes, update.unreachable);
    if (update.announced.family) this.#announce(bytes, update.announced, start, end);
    if (update.reachable.family) this.#announce(bytes, update.reachable, start, end);
    if (update.ignored !== undefined)
      this.#log.warn('ignored part of an UPDATE', { peer: this.#address, reason: update.ignored });
    return update.endOfRib;
  }

  /** The first prefix of the message that was received last. */
  firstPrefix(bytes: DataView): string | undefined {
    const runs = [update.announced, update.reachable, update.withdrawn, update.unreachable];
    const run = runs.find(({ family, start, end }) => family && start < end);
    return run && prefixAt(run.family!, bytes, run.start + this.#pathIdBytes(run.family!));
  }

  #announce(bytes: DataView, run: Prefixes, start: number, end: number): void {
    const length = update.withdrawFault ? ABSENT : buildSet(bytes, update, run, this.#rules);
    const fault =
      length === ABSENT
        ? (update.withdrawFault?.reason ?? 'AS_PATH is too long for four-octet numbers')
        : nextHopFault(builtSet, 0, this.#ownAddress, this.#peerSharesIt);
    if (fault !== undefined) {
      this.#report(fault, bytes, run, start, end);
      return this.#withdraw(bytes, run);
    }
    const rib = this.#ribs[run.family!.index]!;
    const received = rib.table.pool.intern(builtSet, 0, length);
    try {
      this.#put(bytes, run, rib, received);
    } finally {
      rib.importer.finish();
      rib.table.pool.release(received);
    }
  }

  #put(bytes: DataView, run: Prefixes, rib: AdjRibIn, received: number): void {
    const { table, source, importer } = rib;
    const { stages, peer } = rib.pipeline;
    const store = peer.settings.damping ? rib.damper : table;
    const { family, prefixes } = table;
    const pathIdBytes = this.#pathIdBytes(family);
    for (let at = run.start + pathIdBytes; at < run.end; at = keyEnd(family, bytes, at) + pathIdBytes) {
      const pathId = pathIdBytes === 0 ? 0 : bytes.getInt32(at - 4);
      if (pathIdBytes !== 0 && source.paths >= MAX_PATHS_PER_PREFIX) checkRoom(rib, bytes, at, pathId);
      if (family.isRoutable(bytes, at))
        store.put(
          prefixes.intern(bytes, at),
          source,
          pathId,
          importer.import(stages, received, bytes, at),
          received,
        );
      else
        this.#log.warn('ignored a route to a multicast prefix', {
          peer: this.#address,
          prefix: prefixAt(family, bytes, at),
        });
    }
  }

  #withdraw(bytes: DataView, run: Prefixes): void {
    const { table, source, damper, pipeline } = this.#ribs[run.family!.index]!;
    const store = pipeline.peer.settings.damping ? damper : table;
    const { family, prefixes } = table;
    const pathIdBytes = this.#pathIdBytes(family);
    for (let at = run.start + pathIdBytes; at < run.end; at = keyEnd(family, bytes, at) + pathIdBytes) {
      const prefix = prefixes.find(bytes, at);
      const row =
        prefix === NONE
          ? NONE
          : table.find(prefix, source.id, pathIdBytes === 0 ? 0 : bytes.getInt32(at - 4));
      if (row !== NONE) store.withdraw(row);
    }
  }

  #pathIdBytes(family: Family): number {
    return this.#rules.families[family.index]!.addPathReceive ? 4 : 0;
  }

  /** RFC 7606 §6 asks for the routes and the message. */
  #report(reason: string, bytes: DataView, run: Prefixes, start: number, end: number): void {
    const family = run.family!;
    const pathIdBytes = this.#pathIdBytes(family);
    const prefixes: string[] = [];
    let at = run.start + pathIdBytes;
    for (; at < run.end && prefixes.length < LOGGED_PREFIXES; at = keyEnd(family, bytes, at) + pathIdBytes) {
      prefixes.push(prefixAt(family, bytes, at));
    }
    this.#log.warn('treated the routes of a malformed UPDATE as withdrawn', {
      peer: this.#address,
      reason,
      prefixes: prefixes.join(' ') + (at < run.end ? ' ...' : ''),
      update: toHex(bytesOf(bytes, start, Math.min(end, start + LOGGED_BYTES))),
    });
  }
}

/** Paths that are kept from an earlier session do not count. */
function checkRoom({ table, source }: AdjRibIn, bytes: DataView, at: number, pathId: number): void {
  const prefix = table.prefixes.find(bytes, at);
  let others = 0;
  for (let row = prefix === NONE ? NONE : table.first(prefix); row !== NONE; row = table.next(row)) {
    if (table.sourceId(row) !== source.id || table.pathId(row) === pathId) continue;
    if (table.received(row) !== NONE && !table.isStale(row)) others++;
  }
  if (others < MAX_PATHS_PER_PREFIX) return;
  const reason = `it sent more than ${MAX_PATHS_PER_PREFIX} paths to ${prefixAt(table.family, bytes, at)}`;
  throw new NotificationError(CEASE, OUT_OF_RESOURCES, reason);
}

function prefixAt(family: Family, bytes: DataView, at: number): string {
  return formatKey(family, bytesOf(bytes, at, keyEnd(family, bytes, at)));
}
