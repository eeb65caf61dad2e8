/** Paths in words, the same in the terminal and on the page. */
import type { ExplainedPath, Passage, PathAttributes } from './explanation.ts';

const LABELS: { readonly [Name in keyof PathAttributes]?: string } = {
  nextHop: 'next hop',
  linkLocalNextHop: 'link-local next hop',
  asPath: 'AS path',
  localPref: 'local pref',
  med: 'MED',
  extendedCommunities: 'extended communities',
  largeCommunities: 'large communities',
  originatorId: 'originator',
  clusterList: 'cluster list',
  interiorCost: 'interior cost',
  atomicAggregate: 'atomic aggregate',
  rdPath: 'RD path',
  rdHopCount: 'RD hop count',
  extInfo: 'external information',
  distributeTo: 'only for',
  hideFrom: 'hidden from',
  hierarchicalRecording: 'hierarchical recording',
  otherAttributes: 'other attributes',
};

function wordsOf(attributes: PathAttributes): Map<string, string> {
  const { otherAttributes, ...known } = attributes;
  const all = { ...known, otherAttributes: otherAttributes?.map(({ type, value }) => `${type}=${value}`) };
  return new Map(
    Object.entries(all)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => [
        LABELS[name as keyof PathAttributes] ?? name,
        [value].flat().join(' ') || 'empty',
      ]),
  );
}

export function attributesText(attributes: PathAttributes): string {
  return [...wordsOf(attributes)].map((pair) => pair.join(' ')).join(', ');
}

function changesText(before: PathAttributes, after: PathAttributes): string {
  const [was, is] = [wordsOf(before), wordsOf(after)];
  return [...new Set([...was.keys(), ...is.keys()])]
    .filter((label) => was.get(label) !== is.get(label))
    .map((label) => `${label} ${was.get(label) ?? 'none'} → ${is.get(label) ?? 'none'}`)
    .join(', ');
}

export function pathName({ peer, pathId }: Pick<ExplainedPath, 'peer' | 'pathId'>): string {
  return pathId === 0 ? peer : `${peer} path ${pathId}`;
}

function termText({ policy, term, changes }: Passage['terms'][number]): string {
  return `term ${term} of policy ${policy}${changes.length > 0 ? ` sets ${changes.join(' and ')}` : ''}`;
}

function passageText(verb: string, { terms }: Passage, changes: string): string {
  return (
    verb + (terms.length > 0 ? ` (${terms.map(termText).join('; ')})` : '') + (changes && `: ${changes}`)
  );
}

/** The story of one path, as labelled lines. */
export function storyOf(path: ExplainedPath, peer: string | null): [label: string, text: string][] {
  const { attributes, loss, import: inbound, export: outbound } = path;
  const shown = attributes ?? inbound?.attributes;
  const lines: [string, string][] = shown ? [['Path', attributesText(shown)]] : [];
  if (path.stale) lines.push(['Stale', 'kept from an earlier session, until the peer repeats it']);
  if (inbound?.refusal) lines.push(['Import', `refused: ${inbound.refusal}`]);
  else if (inbound) {
    const changes = inbound.attributes && attributes ? changesText(inbound.attributes, attributes) : '';
    lines.push(['Import', passageText('accepted', inbound, changes)]);
  }
  if (loss) lines.push(['Decision', `lost to ${pathName(loss.to)}: ${loss.reason}`]);
  if (path.status === 'pending') lines.push(['Decision', 'it has not reached its partition yet']);
  if (outbound?.refusal) lines.push(['Export', `not sent to ${peer}: ${outbound.refusal}`]);
  else if (outbound) {
    const changes = outbound.attributes && attributes ? changesText(attributes, outbound.attributes) : '';
    lines.push(['Export', passageText(`sent to ${peer}`, outbound, changes)]);
  }
  return lines;
}
