/** What `kernel.compress` saves on the IPv4 routes of a dump's largest peer. */
import { AS_PATH } from '../../shared/bgp/update/attribute.ts';
import { Compressor } from '../../shared/fib/compressor.ts';
import { SliceTable } from '../../shared/fib/slice-table.ts';
import { Ways } from '../../shared/fib/way.ts';
import { AFI_IPV4, type RibEntry } from '../../shared/mrt/entry.ts';
import { readDumpFile } from '../../shared/mrt/file.ts';
import { formatAddress, prefixOf } from '../../shared/net/address.ts';
import { bytesOf, toHex, viewOf } from '../../shared/net/bytes.ts';
import { IPV4_UNICAST } from '../../shared/net/family.ts';

/** The second AS of the path: after the segment's type and length, and the peer's own AS. */
function neighbourOf({ attributes, record, asnBytes }: RibEntry): string {
  const path = attributes.find(({ type }) => type === AS_PATH);
  return path
    ? toHex(bytesOf(record.view, path.start, path.end).subarray(2 + asnBytes, 2 + 2 * asnBytes))
    : '';
}

/** A dump shows one next hop for each peer. That peer's own FIB has about one for each AS that follows it on a path. */
export async function measureCompression(file: string): Promise<void> {
  const peers = new Map<string, [key: Uint8Array, neighbour: string][]>();
  for await (const entries of readDumpFile(file, console.error)) {
    for (const entry of entries) {
      if (entry.kind !== 'rib' || entry.route.afi !== AFI_IPV4) continue;
      const { start, end, length } = entry.route.prefixes[0]!;
      const peer = formatAddress(entry.peer.address);
      if (!peers.has(peer)) peers.set(peer, []);
      peers
        .get(peer)!
        .push([
          IPV4_UNICAST.encodeKey(prefixOf(bytesOf(entry.record.view, start, end), length)),
          neighbourOf(entry),
        ]);
    }
  }
  const [peer, routes] = [...peers].sort((a, b) => b[1].length - a[1].length)[0] ?? ['nobody', []];
  const [ways, links, kernel] = [new Ways(), new Map<string, number>(), new SliceTable(IPV4_UNICAST)];
  const compressor = new Compressor(IPV4_UNICAST, kernel);
  for (const [key, neighbour] of routes) {
    if (!links.has(neighbour)) links.set(neighbour, links.size + 1);
    compressor.set(viewOf(key), ways.of('bgp', [{ link: links.get(neighbour)!, gateway: null }]));
  }
  compressor.step(Infinity);
  console.log(
    `${peer}: ${routes.length} routes over ${links.size} next hops compress to ${kernel.table.paths}`,
  );
}
