import type { EstablishedPeer } from '../bgp/exchange.ts';
import type { AdjRibIn } from '../bgp/routes/adj-rib-in.ts';
import { nextHopFault } from '../bgp/routes/import.ts';
import type { UpdateReceiver } from '../bgp/routes/interworking.ts';
import { type Attributes, quoteAttribute } from '../idrp/attributes.ts';
import { pduError } from '../idrp/error.ts';
import { checkAttributes, decodeUpdate, type Nlri } from '../idrp/update.ts';
import { parseAddress } from '../net/address.ts';
import { bytesOf, viewOf } from '../net/bytes.ts';
import { type Family, formatKey, keyEnd } from '../net/family.ts';
import { NONE } from '../rib/key-table.ts';
import { checksumsOf } from './rib-check.ts';
import { type Local, wireSet } from './stored-route.ts';

/** Applies one IDRP peer's UPDATE PDUs to its Adj-RIB-In (ISO 10747 §7.14). */
export class IdrpReceiver implements UpdateReceiver {
  readonly #peer: EstablishedPeer;
  readonly #ribs: readonly (AdjRibIn | undefined)[];
  readonly #local: Local;
  #first: Nlri | undefined;

  constructor(peer: EstablishedPeer, ribs: readonly (AdjRibIn | undefined)[], local: Local) {
    this.#peer = peer;
    this.#ribs = ribs;
    this.#local = local;
  }

  /** @throws IdrpError, before anything is changed. */
  receive(bytes: DataView, start: number, end: number): undefined {
    const { withdrawn, attributes, reachable } = decodeUpdate(bytesOf(bytes, start, end));
    if (attributes) checkAttributes(attributes, this.#local, this.#peer.idrp!);
    const wanted = ({ family, prefixes }: Nlri): boolean =>
      prefixes.byteLength > 0 && this.#ribs[family.index]?.hasSession === true;
    const [gone, come] = [withdrawn.filter(wanted), reachable.filter(wanted)];
    const sets = new Map(
      [...new Set(come.map(({ family }) => family))].map((family) => [
        family,
        this.#setOf(attributes!, family),
      ]),
    );
    this.#first = come[0] ?? gone[0];
    for (const nlri of gone) this.#withdraw(nlri);
    for (const nlri of come) this.#put(nlri, sets.get(nlri.family)!);
  }

  firstPrefix(): string | undefined {
    if (!this.#first) return undefined;
    const { family, prefixes } = this.#first;
    return formatKey(family, bytesOf(prefixes, 0, keyEnd(family, prefixes, 0)));
  }

  /** Without a next hop of its family, a route leads to the sender (IDRP for IP §5.8). */
  #setOf(attributes: Attributes, { addressBytes }: Family): DataView {
    const { address, idrp } = this.#peer;
    const named = attributes.nextHop?.addresses.find(({ length }) => length === addressBytes);
    const nextHop =
      named ?? parseAddress(addressBytes > 4 && !address.includes(':') ? `::ffff:${address}` : address)!;
    const kept = { ...attributes, nextHop: named && { ...attributes.nextHop!, addresses: [named] } };
    const set = viewOf(wireSet(kept, nextHop, idrp!.domain !== this.#local.domain, this.#local));
    const fault = named && nextHopFault(set, 0, null);
    if (fault)
      throw pduError('update', 'Invalid_NEXT_HOP_Attribute', fault, quoteAttribute(attributes, 'nextHop'));
    return set;
  }

  #put({ family, prefixes: keys }: Nlri, set: DataView): void {
    const { table, source, importer, pipeline } = this.#ribs[family.index]!;
    const received = table.pool.intern(set, 0, set.byteLength);
    const checksums = checksumsOf(table);
    const ofSet = checksums.ofSet(received);
    for (let at = 0; at < keys.byteLength; at = keyEnd(family, keys, at)) {
      if (!family.isRoutable(keys, at)) continue;
      const prefix = table.prefixes.intern(keys, at);
      const imported = importer.import(pipeline.stages, received, keys, at);
      checksums.record(table.put(prefix, source, 0, imported, received), ofSet);
    }
    importer.finish();
    table.pool.release(received);
  }

  #withdraw({ family, prefixes: keys }: Nlri): void {
    const { table, source } = this.#ribs[family.index]!;
    for (let at = 0; at < keys.byteLength; at = keyEnd(family, keys, at)) {
      const prefix = table.prefixes.find(keys, at);
      const row = prefix === NONE ? NONE : table.find(prefix, source.id, 0);
      if (row !== NONE) table.withdraw(row);
    }
  }
}
