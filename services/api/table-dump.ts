/** The whole routing table as MRT, a page at a time. */
import type { Member } from '../../shared/bus/member.ts';
import type { DumpPage } from '../../shared/bus/queries.ts';
import { type Collector, TableWriter } from '../../shared/mrt/table-writer.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import { servingPartitions } from './cluster.ts';
import { mergedPeers } from './peer-list.ts';
import { askPartition } from './route-sources.ts';

/** A peer that no edge knows, such as one whose edge has died, is listed without its AS and identifier. */
async function addPeers(member: Member, writer: TableWriter, sources: readonly string[]): Promise<void> {
  const { peers } = await mergedPeers(member);
  for (const { peer } of peers) if (peer.families.length > 0) writer.addPeer(peer);
  for (const address of sources) writer.addPeer({ address, asn: null, routerId: null });
}

export async function* tableDump(
  member: Member,
  collector: Collector,
  onOmitted: (paths: number) => void,
): AsyncGenerator<Uint8Array> {
  const partitions = servingPartitions(member);
  const time = Math.floor(Date.now() / 1000);
  const writer = new TableWriter(collector, time);
  await addPeers(member, writer, []);
  yield writer.peerIndex()!;
  for (const { name: family } of FAMILIES) {
    for (const partition of partitions) {
      for (let cursor: number | null = 0; cursor !== null;) {
        const page: DumpPage = await askPartition(member, partition, 'dump', { family, cursor, time });
        if (!page.sources.every((source) => writer.knows(source))) {
          await addPeers(member, writer, page.sources);
          yield writer.peerIndex()!;
        }
        onOmitted(page.omitted);
        yield writer.adopt(page);
        cursor = page.next;
      }
    }
  }
}
