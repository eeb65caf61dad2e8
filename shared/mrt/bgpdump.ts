/** Entries as the lines of `bgpdump -m`. docs/mrt.md lists the oddities that are kept. */
import { formatIdentifier } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import {
  aggregatorText,
  communitiesText,
  ipv4Text,
  ipv6Text,
  NO_ADDRESS,
  paddedUint,
  pathText,
} from './bgpdump-attributes.ts';
import {
  ATOMIC_AGGREGATE,
  COMMUNITIES,
  LOCAL_PREF,
  MULTI_EXIT_DISC,
  NEXT_HOP,
  ORIGIN,
} from '../bgp/update/attribute.ts';
import {
  AFI_IPV4,
  AFI_IPV6,
  type Entry,
  type PrefixList,
  type RecordedPeer,
  type RecordedPrefix,
  type RibEntry,
  SAFI_UNICAST,
  type UpdateEntry,
} from './entry.ts';
import { BGP, BGP4MP_ET, TABLE_DUMP } from './records.ts';
import { findAttribute } from './update.ts';

const ORIGIN_NAMES = ['IGP', 'EGP'];
const CHUNK_CHARACTERS = 65_536;

function peerText({ address, asn }: RecordedPeer, asIpv6 = address.length === 16): string {
  return `${asIpv6 ? ipv6Text(viewOf(address), { start: 0, end: address.length }) : address.join('.')}|${asn}`;
}

function prefixText(view: DataView, afi: number, prefix: RecordedPrefix): string {
  const text = `${afi === AFI_IPV6 ? ipv6Text(view, prefix) : ipv4Text(view, prefix)}/${prefix.length}`;
  return prefix.pathId === undefined ? text : `${text}|${prefix.pathId}`;
}

function numberOf(
  { record, attributes }: RibEntry | UpdateEntry,
  type: number,
  size: number,
  absent: number,
): number {
  const attribute = findAttribute(attributes, type);
  return attribute ? paddedUint(record.view, attribute, 0, size) : absent;
}

function nextHopText(entry: RibEntry | UpdateEntry, { nextHop }: PrefixList): string {
  if (!nextHop) return formatIdentifier(numberOf(entry, NEXT_HOP, 4, NO_ADDRESS));
  return (nextHop.end - nextHop.start === 4 ? ipv4Text : ipv6Text)(entry.record.view, nextHop);
}

/** What follows the prefix, to the end of the line. */
function attributesText(entry: RibEntry | UpdateEntry, list: PrefixList): string {
  const { record, attributes } = entry;
  const origin = ORIGIN_NAMES[numberOf(entry, ORIGIN, 1, -1)] ?? 'INCOMPLETE';
  const signed = entry.kind === 'update' && list.afi === AFI_IPV4 && list.nextHop !== undefined;
  const [localPref, med] = [numberOf(entry, LOCAL_PREF, 4, 0), numberOf(entry, MULTI_EXIT_DISC, 4, 0)];
  const metrics = signed ? `${localPref | 0}|${med | 0}` : `${localPref}|${med}`;
  const communities = findAttribute(attributes, COMMUNITIES);
  const tags =
    (record.type === BGP ? '' : '|') + (communities ? communitiesText(record.view, communities) : '');
  const atomic = findAttribute(attributes, ATOMIC_AGGREGATE) ? 'AG' : 'NAG';
  return `|${pathText(entry)}|${origin}|${nextHopText(entry, list)}|${metrics}${tags}|${atomic}|${aggregatorText(entry)}|\n`;
}

/** The record's kind, with `suffix`, and its time. */
function headText({ record, microseconds }: Entry, suffix: string): string {
  if (record.type === BGP) return `BGP|${record.seconds}`;
  if (record.type !== BGP4MP_ET) return `BGP4MP${suffix}|${record.seconds}`;
  return `BGP4MP_ET${suffix}|${record.seconds}.${String(microseconds).padStart(6, '0')}`;
}

/** Gathers lines into chunks: one record can print thousands of times its own size. */
class Printer {
  text = '';
  /** The peers of a PEER_INDEX_TABLE are the same objects in every entry. */
  #peerTexts = new WeakMap<RecordedPeer, string>();

  rib(entry: RibEntry): void {
    const { record, route, peer } = entry;
    if (route.safi !== SAFI_UNICAST) return;
    const prefix = route.prefixes[0]!;
    const kind =
      record.type === TABLE_DUMP
        ? 'TABLE_DUMP'
        : prefix.pathId === undefined
          ? 'TABLE_DUMP2'
          : 'TABLE_DUMP2_AP';
    const from = record.type === TABLE_DUMP ? peerText(peer) : this.#indexedPeerText(peer);
    this.text += `${kind}|${record.seconds}|B|${from}|${prefixText(record.view, route.afi, prefix)}${attributesText(entry, route)}`;
  }

  *update(entry: UpdateEntry, action: 'W' | 'A', list: PrefixList): Generator<string> {
    const addPath = list.prefixes[0]?.pathId !== undefined;
    if (entry.record.type === BGP && (list.nextHop || list.afi !== AFI_IPV4)) return;
    // bgpdump takes a sent ADD-PATH message for one received from the collector itself.
    const peer = entry.sent && addPath ? entry.local : entry.peer;
    const local = entry.sent && !addPath;
    const from = local && action === 'W' && list.afi === AFI_IPV6 ? peerText(peer, true) : peerText(peer);
    const head = `${headText(entry, addPath ? '_AP' : local ? '_LOCAL' : '')}|${action}|${from}|`;
    const tail = action === 'A' ? attributesText(entry, list) : '\n';
    for (const prefix of list.prefixes) {
      this.text += head + prefixText(entry.record.view, list.afi, prefix) + tail;
      if (this.text.length >= CHUNK_CHARACTERS) yield this.take();
    }
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return text;
  }

  #indexedPeerText(peer: RecordedPeer): string {
    let text = this.#peerTexts.get(peer);
    if (text === undefined) this.#peerTexts.set(peer, (text = peerText(peer)));
    return text;
  }
}

/** The text of a dump, in chunks of whole lines. It is all ASCII. */
export async function* bgpdumpText(batches: AsyncIterable<readonly Entry[]>): AsyncGenerator<string> {
  const printer = new Printer();
  for await (const batch of batches) {
    for (const entry of batch) {
      if (entry.kind === 'rib') printer.rib(entry);
      else if (entry.kind === 'state') {
        printer.text += `${headText(entry, '')}|STATE|${peerText(entry.peer)}|${entry.oldState}|${entry.newState}\n`;
      } else {
        for (const list of entry.withdrawn) for (const text of printer.update(entry, 'W', list)) yield text;
        for (const list of entry.announced) for (const text of printer.update(entry, 'A', list)) yield text;
      }
    }
    if (printer.text) yield printer.take();
  }
}
