/** The configuration file. Each section has its keys, defaults and checks in one file under `sections/`. */
import * as Schema from 'effect/Schema';
import type { Config } from './model.ts';
import { optional, required } from './read/shapes.ts';
import type { Reading } from './read/yaml.ts';
import { ApiSection, resolveApi } from './sections/api.ts';
import { BgpSection, resolveBgp } from './sections/bgp.ts';
import { DsrSection, resolveDsr } from './sections/dsr.ts';
import { EdgeSection, resolveEdge } from './sections/edge.ts';
import { ErpSection, resolveErp } from './sections/erp.ts';
import { ForwardingSection, resolveForwarding } from './sections/forwarding.ts';
import { IdrpSection, resolveIdrp } from './sections/idrp.ts';
import { IdprSection, resolveIdpr } from './sections/idpr.ts';
import { LogSection, resolveLog } from './sections/log.ts';
import { NatsSection, resolveNats } from './sections/nats.ts';
import { PoliciesSection, PrefixSetsSection, resolvePolicy } from './sections/policy.ts';
import { NextHopsSection, resolveNextHops } from './sections/next-hops.ts';
import { OriginateSection, resolveOriginate, resolveStatic, StaticSection } from './sections/originate.ts';
import { resolveRib, RibSection } from './sections/rib.ts';
import { resolveRouter, RouterSection } from './sections/router.ts';
import { resolveSdrp, SdrpSection } from './sections/sdrp.ts';
import { resolveTelemetry, TelemetrySection } from './sections/telemetry.ts';

export const ConfigFile = Schema.Struct({
  router: required(RouterSection, 'Who the router is, such as { id: 192.0.2.1, asn: 65000 }.'),
  bgp: optional(BgpSection, 'BGP listeners and peers.'),
  idrp: optional(IdrpSection, 'IDRP peers, and the exchange of routes with BGP.'),
  policies: optional(PoliciesSection, 'Import and export policies by name, each a list of terms.'),
  prefixSets: optional(PrefixSetsSection, 'Lists of prefixes by name, for policies.'),
  originate: optional(OriginateSection, 'The networks and aggregates that the router advertises itself.'),
  static: optional(StaticSection, 'Static routes, which resolve next hops and may be advertised.'),
  nextHops: optional(NextHopsSection, 'Whether and how next hops are resolved.'),
  idpr: optional(IdprSection, 'Inter-domain policy routing. Needs forwarding.'),
  sdrp: optional(SdrpSection, 'Source routes for IPv4. Needs forwarding.'),
  forwarding: optional(
    ForwardingSection,
    'Makes the router forward packets. Without it, it only reflects routes.',
  ),
  erp: optional(ErpSection, 'Explicit routes for IPv6. Needs forwarding.'),
  dsr: optional(DsrSection, 'Makes the router a node of an ad hoc network. Needs forwarding.'),
  rib: optional(RibSection, 'The processes that select routes.'),
  edge: optional(EdgeSection, 'The processes that hold sessions.'),
  api: optional(ApiSection, 'The HTTP API.'),
  nats: optional(NatsSection, 'The bus between the processes.'),
  log: optional(LogSection, 'Logging.'),
  telemetry: optional(TelemetrySection, 'Traces, metrics and probes.'),
});

export function resolveConfig(written: typeof ConfigFile.Type, reading: Reading): Config {
  const router = resolveRouter(written.router);
  const surroundings = { router, policies: written.policies ?? {} };
  const bgp = resolveBgp(written.bgp, surroundings, reading);
  const idrp = resolveIdrp(written.idrp, surroundings, bgp, reading);
  return {
    router,
    bgp,
    idrp,
    policy: resolvePolicy(written, [...bgp.neighbors, ...(idrp?.neighbors ?? [])], reading),
    originate: resolveOriginate(written.originate, idrp !== null, reading),
    static: resolveStatic(written.static, reading),
    nextHops: resolveNextHops(written.nextHops),
    idpr: resolveIdpr(written.idpr, { asn: router.asn, forwards: written.forwarding !== undefined }, reading),
    sdrp: resolveSdrp(written.sdrp, written.forwarding !== undefined, reading),
    forwarding: resolveForwarding(written.forwarding),
    erp: resolveErp(written.erp, written.forwarding !== undefined, reading),
    dsr: resolveDsr(written.dsr, written.forwarding !== undefined, reading),
    rib: resolveRib(written.rib),
    edge: resolveEdge(written.edge),
    api: resolveApi(written.api, reading),
    nats: resolveNats(written.nats, reading),
    log: resolveLog(written.log),
    telemetry: resolveTelemetry(written.telemetry),
  };
}
