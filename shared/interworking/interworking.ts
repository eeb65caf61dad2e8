/** IDRP on the tables, policies and update groups that an edge has for BGP. */
import type { ExportProfile } from '../bgp/routes/export-profile.ts';
import type { Interworking } from '../bgp/routes/interworking.ts';
import type { Peering } from '../bgp/routes/peering.ts';
import { routerOf } from '../bgp/routes/router.ts';
import { BGP_ACCESS } from '../bgp/update/policy-access.ts';
import type { IdrpNeighbor } from '../config/idrp-model.ts';
import type { Config } from '../config/model.ts';
import { distributeTo, hideFrom } from '../idrp/distribution.ts';
import type { AttributeAccess } from '../policy/access.ts';
import type { Application } from '../policy/changes.ts';
import { confederationLoops, intoBgp, intoIdrp } from './crossing.ts';
import { dialectFor } from './export.ts';
import { admission, tieBreaks } from './import.ts';
import { IdrpReceiver } from './receiver.ts';
import {
  attributesOf,
  isIdrp,
  type Local,
  localOf,
  replaceSet,
  setOf,
  withAttributes,
} from './stored-route.ts';

/** How far down the ranking the best external route is looked for. */
const INTERNAL_DEPTH = 16;
const DISTRIBUTION = { distributeTo, hideFrom };

function accessFor(local: Local): AttributeAccess {
  return {
    ...BGP_ACCESS,
    limitDistribution: (route, kind, domains) => {
      if (!isIdrp(route)) return;
      const limited = DISTRIBUTION[kind](attributesOf(setOf(route)), local, local.numbers.meantBy(domains));
      replaceSet(route, withAttributes(setOf(route), limited));
    },
  };
}

function exportProfile(
  { peer, policies }: Peering,
  application: Application,
  asBgp: ExportProfile,
  local: Local,
  key: string,
): ExportProfile {
  const { serverAllowed, export: choice } = peer.settings as IdrpNeighbor['settings'];
  const recipient = { domain: peer.idrp!.domain, confederations: peer.idrp!.confederations, serverAllowed };
  const [crossing, policy] = [local.fromBgp, choice].map((each) => policies.apply(each, application));
  return {
    ...asBgp,
    depth: asBgp.external ? 1 : INTERNAL_DEPTH,
    stages: [intoIdrp(crossing?.stage, local), ...(policy ? [policy.stage] : [])],
    stageKeys: [key, JSON.stringify([recipient, crossing?.key, policy?.key])],
    dialect: dialectFor(asBgp, local, recipient),
  };
}

export function interwork(config: Config): Interworking | undefined {
  const { idrp } = config;
  if (!idrp) return undefined;
  const [local, router] = [localOf(idrp, config.router), routerOf(config.router)];
  const key = JSON.stringify({ ...idrp, neighbors: [] });
  return {
    key,
    access: accessFor(local),
    depth: idrp.neighbors.some(({ settings }) => settings.domain === idrp.domain) ? INTERNAL_DEPTH : 1,
    loops: confederationLoops(local, router),
    toBgp: (policies, application) => {
      if (idrp.toBgp === 'reject') return undefined;
      const policy = policies.apply(idrp.toBgp, application);
      return { stage: intoBgp(policy?.stage, router), key: `idrp ${policy?.key}` };
    },
    importStages: (peering, { policy, resolution }) =>
      [admission(peering, local), policy, tieBreaks(local), resolution].filter(
        (stage) => stage !== undefined,
      ),
    exportProfile: (peering, application, asBgp) => exportProfile(peering, application, asBgp, local, key),
    receiver: (peer, ribs) => new IdrpReceiver(peer, ribs, local),
  };
}
