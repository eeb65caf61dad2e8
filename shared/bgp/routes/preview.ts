/** A dry run of new import and export settings over the live tables. */
import { formatKey } from '../../net/family.ts';
import type { Stage } from '../../policy/draft.ts';
import { NONE } from '../../rib/key-table.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import { Advertiser } from './advertiser.ts';
import { profileKey, type ExportProfile } from './export-profile.ts';
import type { GroupMember } from './group-member.ts';
import { Importer } from './importer.ts';
import type { Membership } from './outbound.ts';
import type { UpdateGroup } from './update-group.ts';

const SAMPLE_SIZE = 10;
const SLOTS_PER_STEP = 4096;

type Change = 'added' | 'removed' | 'changed';

/** Routes that would newly be accepted or sent, that no longer would, and that would have other attributes. */
export interface RouteChanges extends Record<Change, number> {
  readonly sample: { readonly prefix: string; readonly change: Change }[];
}

export interface PeerPreview {
  readonly address: string;
  readonly received: RouteChanges;
  /** Of the paths that are selected now: it leaves out what a change of import would do to selection. */
  readonly sent: RouteChanges;
}

export interface Proposal {
  readonly imports: readonly { readonly rib: AdjRibIn; readonly stages: readonly Stage[] }[];
  readonly exports: readonly (Membership & { readonly profile: ExportProfile })[];
}

class Tally {
  readonly peers = new Map<string, PeerPreview>();

  count(address: string, side: 'received' | 'sent', change: Change, table: RouteTable, prefix: number): void {
    let peer = this.peers.get(address);
    if (!peer) this.peers.set(address, (peer = { address, received: noChanges(), sent: noChanges() }));
    const changes = peer[side];
    changes[change]++;
    if (changes.sample.length < SAMPLE_SIZE)
      changes.sample.push({ prefix: formatKey(table.family, table.prefixes.bytes(prefix)), change });
  }
}

function noChanges(): RouteChanges {
  return { added: 0, removed: 0, changed: 0, sample: [] };
}

function changeOf(before: boolean, after: boolean): Change {
  return before ? (after ? 'changed' : 'removed') : 'added';
}

function* previewImport(table: RouteTable, imports: Proposal['imports'], tally: Tally): Generator<void> {
  const importer = new Importer(table);
  const bySource = new Map(
    imports.filter(({ rib }) => rib.table === table).map((each) => [each.rib.source, each]),
  );
  for (let row = 1; row < table.end; row++) {
    const proposed = table.received(row) === NONE ? undefined : bySource.get(table.source(row));
    if (proposed) {
      const before = table.attributes(row);
      const after = proposed.rib.reimported(importer, proposed.stages, row);
      const change = changeOf(before !== NONE, after !== NONE);
      if (before !== after)
        tally.count(proposed.rib.source.key, 'received', change, table, table.prefix(row));
      table.pool.release(after);
    }
    if (row % SLOTS_PER_STEP === 0) yield importer.finish();
  }
  importer.finish();
}

function* previewExport(
  { out }: UpdateGroup,
  profile: ExportProfile,
  members: readonly GroupMember[],
  tally: Tally,
): Generator<void> {
  const { table, advertisements } = out;
  const advertiser = new Advertiser(table, profile, { advertisements, tooLarge: () => {} });
  for (let slot = 1, effort = 0; slot < out.end; slot++) {
    const before = out.get(slot);
    const after = advertiser.advertisementFor(slot);
    for (let n = 0; before !== after && n < members.length; n++, effort++) {
      const member = members[n]!;
      const had = member.sees(before);
      const has = member.sees(after);
      if (had === has && (!had || out.lookAlike(before, after))) continue;
      tally.count(
        member.source.key,
        'sent',
        changeOf(had, has),
        table,
        profile.addPath ? table.prefix(slot) : slot,
      );
    }
    if (++effort < SLOTS_PER_STEP) continue;
    effort = 0;
    yield advertiser.finish();
  }
  advertiser.finish();
}

/** Yields between slices, and returns the peers for which anything would change. */
export function* preview({ imports, exports }: Proposal): Generator<void, PeerPreview[]> {
  const tally = new Tally();
  for (const table of new Set(imports.map(({ rib }) => rib.table)))
    yield* previewImport(table, imports, tally);
  const moves = new Map<string, { group: UpdateGroup; profile: ExportProfile; members: GroupMember[] }>();
  for (const { group, member, profile } of exports) {
    const key = profileKey(group.profile) + profileKey(profile);
    const move = moves.get(key) ?? { group, profile, members: [] };
    moves.set(key, move);
    move.members.push(member);
  }
  for (const { group, profile, members } of moves.values())
    yield* previewExport(group, profile, members, tally);
  return [...tally.peers.values()];
}
