/** The paths of a prefix, each with what one step made of it: import, the decision, or export to one peer. */
import type { JudgedPath, PassingPath } from '../../bus/queries.ts';
import { bytesOf } from '../../net/bytes.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { lossesOf, type RowLoss } from '../../rib/losses.ts';
import { type Listed, type Lister, rowsOf } from '../../rib/route-pages.ts';
import { BEST, type RouteTable } from '../../rib/route-table.ts';
import type { Inbound } from './inbound.ts';
import { listRow } from './listers.ts';
import { describeLoss } from './loss-words.ts';
import type { Membership } from './outbound.ts';
import { describeAdvertisement } from './path-view.ts';
import { exportVerdict, stagesVerdict, type Verdict } from './verdicts.ts';

/** What the words add to a path on its page. */
const WORDS_BYTES = 256;

function withWords<Path>({ rank, bytes }: Listed, view: () => Path): Listed<Path> {
  return { rank, bytes: bytes + WORDS_BYTES, view };
}

function usableRows(table: RouteTable, prefix: number): number[] {
  return rowsOf(table, prefix).filter((row) => table.attributes(row) !== NONE);
}

/** From a partition. Those that came closest to winning go first. */
export function judgedPaths(table: RouteTable): Lister<JudgedPath> {
  return (prefix) => {
    const rows = usableRows(table, prefix);
    const best = table.best(prefix);
    const losses = best === NONE ? new Map<number, RowLoss>() : lossesOf(table, rows, best);
    return rows.map((row) => {
      const listed = listRow(table, row, table.attributes(row), () => ({ best: row === best }));
      const loss = losses.get(row);
      const view = (): JudgedPath => ({
        ...listed.view(),
        loss: loss ? describeLoss(table, row, loss) : null,
      });
      return withWords({ ...listed, rank: row === best ? -Infinity : -(loss?.order ?? 0) }, view);
    });
  };
}

/** Takes one set through the stages again, this time noting the terms that match. */
function rerun(
  judge: (key: Uint8Array, set: Uint8Array) => Verdict,
  table: RouteTable,
  row: number,
  set: number,
): Pick<PassingPath, 'refusal' | 'terms'> {
  const { pool } = table;
  const { refusal, hits } = judge(
    table.prefixes.bytes(table.prefix(row)),
    bytesOf(pool.view, startOf(set), pool.endOf(set)),
  );
  return { refusal: refusal ?? null, terms: hits };
}

/** From an edge, as they were received. */
export function importedPaths(table: RouteTable, inbound: Inbound): Lister<PassingPath> {
  const explain = (row: number): Listed<PassingPath> => {
    const accepted = table.attributes(row) !== NONE;
    const listed = listRow(table, row, table.received(row), () => ({ best: false }));
    return withWords(listed, () => {
      const rib = inbound.of(table.source(row).key)[table.family.index];
      const stages = rib?.pipeline.stages ?? [];
      const damping = rib?.damper.view(row);
      const held = damping?.suppressed
        ? `it is damped after ${damping.flaps} flaps, for ${damping.reuseInSeconds} s more`
        : 'it waits to be imported again';
      const { refusal, terms } = rerun(
        (key, set) => stagesVerdict(stages, key, set),
        table,
        row,
        table.received(row),
      );
      // The table has the last word: after a change of the rules, its paths are imported again a slice at a time.
      return {
        ...listed.view(),
        terms,
        refusal: accepted ? null : (refusal ?? held),
      };
    });
  };
  return (prefix) =>
    rowsOf(table, prefix)
      .filter((row) => table.received(row) !== NONE)
      .map(explain);
}

function exportPassage(
  { group: { out, profile }, member }: Membership,
  row: number,
): Pick<PassingPath, 'refusal' | 'terms'> {
  const { table } = out;
  const refused = (refusal: string): Pick<PassingPath, 'refusal' | 'terms'> => ({ refusal, terms: [] });
  if (table.sourceId(row) === member.source.id) return refused('it came from this peer');
  const advertised = out.get(profile.addPath ? row : table.prefix(row));
  if (
    table.source(row).address.length === 0 &&
    table.rank(row) === BEST &&
    out.sourceOf(advertised) === member.source.id
  )
    return refused('this peer is its next hop');
  if (table.rank(row) >= profile.depth)
    return refused(
      `this peer is sent only the best ${profile.depth === 1 ? 'path' : `${profile.depth} paths`}`,
    );
  const { dialect } = profile;
  const holdsBack = (better: number): boolean =>
    table.rank(better) < table.rank(row) &&
    !dialect!.passesOver(table.pool.view, startOf(table.attributes(better)));
  if (dialect && usableRows(table, table.prefix(row)).some(holdsBack))
    return refused('a better path from outside the domain goes before it');
  const passage = rerun((key, set) => exportVerdict(profile, key, set), table, row, table.attributes(row));
  const sent = profile.addPath ? NONE : out.get(table.prefix(row));
  const passedOver =
    passage.refusal === null &&
    table.rank(row) !== BEST &&
    sent !== NONE &&
    out.sourceOf(sent) !== table.sourceId(row);
  return passedOver ? refused('this peer is sent a better path') : passage;
}

/** From the edge of one peer, as they are sent to it. */
export function exportedPaths(membership: Membership): Lister<PassingPath> {
  const { out, profile } = membership.group;
  const { table, advertisements: pool } = out;
  const explain = (row: number): Listed<PassingPath> => {
    const best = table.rank(row) === BEST;
    const listed = listRow(table, row, table.attributes(row), () => ({ best }));
    return withWords(listed, () => {
      const verdict = exportPassage(membership, row);
      const sent = out.get(profile.addPath ? row : table.prefix(row));
      if (verdict.refusal !== null || sent === NONE) {
        const refusal = verdict.refusal ?? 'it has yet to be sent, or its attributes do not fit in a message';
        return { ...listed.view(), ...verdict, refusal };
      }
      const attributes = describeAdvertisement(pool.view, startOf(sent), pool.endOf(sent), profile);
      return {
        peer: table.source(row).key,
        pathId: table.pathId(row) >>> 0,
        best,
        ...attributes,
        ...verdict,
      };
    });
  };
  return (prefix) => usableRows(table, prefix).map(explain);
}
