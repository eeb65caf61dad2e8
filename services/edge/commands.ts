/** What an operator can ask of an edge: a dry run of a configuration, and commands to a peer. */
import type { EdgeDifference, PeerDifference, RefreshDirection } from '../../shared/api/changes.ts';
import type { RouteCounts } from '../../shared/bgp/exchange.ts';
import { PEER_DECONFIGURED } from '../../shared/bgp/notification.ts';
import { encodeRouteRefresh, REFRESH_REQUEST } from '../../shared/bgp/route-refresh.ts';
import type { SettingsOf } from '../../shared/bgp/routes/routes.ts';
import { neighborAt } from '../../shared/config/idrp-model.ts';
import type { Config, PrefixLimit } from '../../shared/config/model.ts';
import { openCandidates } from '../../shared/control/candidates.ts';
import type { Control } from '../../shared/control/control.ts';
import { withSharedPart } from '../../shared/control/scope.ts';
import { type Logger, messageOf } from '../../shared/telemetry/log.ts';
import type { Edge } from './edge.ts';
import { Admission } from './sessions/admission.ts';
import { readPassword } from './sessions/keyring.ts';

/** So that the answer fits in one message on the bus. */
const MAX_LISTED_PEERS = 2000;
const MAX_SAMPLED_PEERS = 100;

function withoutSamples({ address, received, sent }: PeerDifference): PeerDifference {
  return { address, received: { ...received, sample: [] }, sent: { ...sent, sample: [] } };
}

/** A preview does not tell families apart, so with several this names only what is certain. */
function excessUnder(
  limit: PrefixLimit,
  counts: readonly RouteCounts[],
  { added, removed }: { added: number; removed: number } = { added: 0, removed: 0 },
): string | undefined {
  const used = counts.filter(({ received }) => received > 0);
  const change = (used.length === 1 ? added : 0) - removed;
  const over = used.find(
    ({ family, received, accepted }) =>
      (limit.count === 'received' ? received : accepted + change) > (limit.max[family] ?? Infinity),
  );
  return over && `more than ${limit.max[over.family]} ${over.family} routes`;
}

async function differenceUnder({ sessions, routes, idrp }: Edge, config: Config): Promise<EdgeDifference> {
  const ending = (address: string, closes: boolean, reason: string): EdgeDifference['sessions'][number] => ({
    address,
    action: closes ? 'close' : 'reset',
    reason,
    routes: routes.counts(address).reduce((sum, { accepted }) => sum + accepted, 0),
  });
  const resets = [
    ...Array.from(sessions.resetsUnder(config.bgp), ([address, { subcode, message }]) =>
      ending(address, subcode === PEER_DECONFIGURED, message),
    ),
    ...(idrp?.resetsUnder(config) ?? []).map((verdict) => ending(...verdict)),
  ];
  const verdicts = new Set(resets.map(({ address }) => address));
  const admission = new Admission(config.bgp);
  const settingsOf: SettingsOf = (address) => {
    if (!idrp?.settingsOf(address)) return admission.profileOf(address)?.settings;
    return verdicts.has(address) ? undefined : neighborAt(config, address)?.settings;
  };
  const peers = await routes.preview(config, settingsOf);
  const imports = new Map(peers.map(({ address, received }) => [address, received]));
  for (const address of routes.sessions.keys()) {
    const limit = settingsOf(address)?.prefixLimit;
    if (limit?.action !== 'close' || verdicts.has(address)) continue;
    const excess = excessUnder(limit, routes.counts(address), imports.get(address));
    if (excess) resets.push(ending(address, true, excess));
  }
  return {
    sessions: resets.slice(0, MAX_LISTED_PEERS),
    routes: peers
      .slice(0, MAX_LISTED_PEERS)
      .map((peer, n) => (n < MAX_SAMPLED_PEERS ? peer : withoutSamples(peer))),
    omitted: [resets, peers].reduce((sum, { length }) => sum + Math.max(0, length - MAX_LISTED_PEERS), 0),
  };
}

/** Returns why not, if it cannot. */
function refresh({ sessions, routes }: Edge, address: string, direction: RefreshDirection): string | null {
  const session = routes.sessions.get(address);
  if (!session) return null;
  const { families, routeRefresh } = session.peer.negotiated;
  // RFC 2918 §4
  if (direction !== 'out' && !routeRefresh) {
    return `${address} does not offer route refresh. Refresh with the direction "out" only, or reset the peer.`;
  }
  for (const { family } of families) {
    if (direction !== 'out')
      sessions.peers.get(address)?.session?.write([encodeRouteRefresh(family, REFRESH_REQUEST)]);
    if (direction !== 'in') session.refresh(family, REFRESH_REQUEST);
  }
  return null;
}

export function answerCommands(edge: Edge, control: Control, log: Logger): void {
  const { member, sessions, routes } = edge;
  const candidates = openCandidates(member, log);
  member.answer('diff', async ({ id }) => {
    const candidate = (await candidates.read())?.find((each) => each.id === id);
    if (!candidate) throw new Error('it has not received the configuration');
    return differenceUnder(edge, withSharedPart(control.config.current, candidate.config));
  });
  member.answer('vetPasswords', (passwords) => {
    try {
      passwords.forEach(readPassword);
      return null;
    } catch (error) {
      return messageOf(error);
    }
  });
  member.answer('peerCommand', ({ address, action, message, direction }) => {
    const found = {
      configured: edge.settingsOf(address) !== undefined,
      established: routes.sessions.has(address),
    };
    if (edge.idrp?.command(address, action, direction)) return { ...found, problem: null };
    if (action === 'reset') sessions.peers.reset(address, message);
    else if (action === 'enable') sessions.peers.pardon(address);
    return { ...found, problem: action === 'refresh' ? refresh(edge, address, direction) : null };
  });
}
