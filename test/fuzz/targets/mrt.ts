/** Dumps, plain and compressed, through the reader, the printer and the rewriting of `replay`. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { rewriteAttributes } from '../../../loadtest/replay/attributes.ts';
import { bgpdumpText } from '../../../shared/mrt/bgpdump.ts';
import { UnreadableDump } from '../../../shared/mrt/problem.ts';
import { readDump } from '../../../shared/mrt/reader.ts';
import { bytes, ip, u16, u32 } from '../../support/attributes.ts';
import { afi, type Version } from '../../support/messages.ts';
import { attributes, nextHop6, prefix, update } from '../bgp-messages.ts';
import type { Case } from '../case.ts';
import { counted, framed, sized, unsigned, type Piece } from '../piece.ts';

/** Two records, by `bzip2 -1`. Node cannot write the format. */
const BZIP2 =
  '425a68313141592653591ee249930000077785ff74444004404800000408004000400000c0040ba0007228001a000012' +
  '9a4411b51e813c8d4f49c28472c2393867f5c27fba20d564846e7fd3b227c5ca19e8e4dba728a29926e535712f02a8b5' +
  '9f046ca45516b922e6219926b7c5dc914e142407b89264c0';
const ADDRESS = { 4: ip('192.0.2.1'), 6: ip('2001:db8::1') };

const record = (type: number, subtype: number, ...body: Piece[]) => [
  u32(1000),
  u16(type),
  u16(subtype),
  sized(4, ...body),
];

const PEER_INDEX = record(
  13,
  1,
  u32(9),
  sized(2, Buffer.from('view')),
  counted(2, [0, u32(1), ADDRESS[4], u16(64_500)], [3, u32(2), ADDRESS[6], u32(70_000)]),
);

function rib(run: Case, version: Version): Piece {
  const addPath = run.oneIn(3);
  const nextHop = version === 6 ? ['800e', sized(1, nextHop6(run))] : [];
  const entry = () => [
    u16(run.below(2)),
    u32(5),
    addPath ? u32(7) : [],
    sized(2, ...attributes(run, 4), nextHop),
  ];
  const subtype = (version === 4 ? 2 : 4) + (addPath ? 6 : 0);
  return record(13, subtype, u32(0), prefix(run, version, false), counted(2, ...run.several(2, entry)));
}

function oldRib(run: Case, version: Version): Piece {
  const head = [u32(0), ADDRESS[version], 24, 1, u32(5), ADDRESS[version], u16(64_500)];
  return record(12, version === 4 ? 1 : 2, head, sized(2, ...attributes(run, 2)));
}

function bgp4mp(run: Case, version: Version): Piece {
  const subtype = run.pick([0, 1, 4, 5, 6, 7, 8, 9, 10, 11]);
  const asnBytes = [4, 5, 7, 9, 11].includes(subtype) ? 4 : 2;
  const asn = unsigned(asnBytes, 64_500);
  const head = [asn, asn, u16(0), afi(version), ADDRESS[version], ADDRESS[version]];
  const body =
    subtype % 5 === 0 && subtype < 10
      ? '0005 0006'
      : update(run, { asnBytes, addPath: subtype >= 8 ? [4, 6] : [] });
  return run.oneIn(3) ? record(17, subtype, u32(999), head, body) : record(16, subtype, head, body);
}

function dump(run: Case): Piece {
  if (run.oneIn(20)) return run.several(2, () => BZIP2);
  const records = [
    PEER_INDEX,
    ...run.several(3, () => run.pick([rib, oldRib, bgp4mp])(run, run.pick([4, 6]))),
  ];
  if (!run.oneIn(20)) return records;
  return run.oneIn(2)
    ? framed((body) => gzipSync(body), ...records)
    : gzipSync(bytes('000003e8 0010 0005 00000000'));
}

async function* replayed(batches, fourOctetAs: boolean) {
  const voice = { externalAsn: 64_999, fourOctetAs, nextHops: [], spareNextHops: Object.values(ADDRESS) };
  for await (const batch of batches) {
    for (const entry of batch) {
      const lists = entry.announced ?? (entry.route ? [entry.route] : []);
      const spans = [...(entry.attributes ?? []), ...lists.flatMap(({ prefixes }) => prefixes)];
      ok(
        spans.every(({ end }) => end <= entry.record.end),
        'a field runs past its record',
      );
      for (const list of lists) rewriteAttributes(entry, list, voice, true);
    }
    yield batch;
  }
}

async function print(chunks: readonly Uint8Array[], fourOctetAs: boolean) {
  const result = { text: '', faults: 0 };
  const source = (async function* () {
    yield* chunks;
  })();
  try {
    const batches = readDump(source, () => result.faults++);
    for await (const text of bgpdumpText(replayed(batches, fourOctetAs))) result.text += text;
  } catch (error) {
    if (!(error instanceof UnreadableDump)) throw error;
    result.faults++;
  }
  return result;
}

export async function fuzz(run: Case): Promise<void> {
  const file = run.input(() => dump(run));
  const { text, faults } = await print([file], true);
  if (faults === 0) run.accept();
  ok(!/undefined|NaN|[^\n -~]/.test(text), `a value was made up: ${text}`);
  // How much of a damaged gzip member comes out before its error depends on the reads.
  if (faults === 0 || file[0] !== 0x1f)
    deepStrictEqual((await print(run.chunks(file), false)).text, text, 'the result depends on the reads');
}
