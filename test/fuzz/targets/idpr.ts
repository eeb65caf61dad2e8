/** Messages that six domains exchanged, damaged and given to one entity again. Most are sealed anew, with the right key. */
import { equal, ok } from 'node:assert/strict';
import { KIND, MAX_BODY_BYTES, PROTOCOL, validate } from '../../../shared/idpr/cmtp/codec.ts';
import { explainRoute } from '../../../shared/idpr/explanation.ts';
import { datagram, FIVE, keyOf, Network } from '../../../shared/idpr/network.fixture.ts';
import { entityName } from '../../../shared/idpr/plan.ts';
import { domainRows, gatewayRows, pathRows } from '../../../shared/idpr/views.ts';
import * as ip from '../../../shared/net/ip.ts';
import type { Case } from '../case.ts';
import { isWhole } from '../packets.ts';
import type { Piece } from '../piece.ts';

const MAX_PAYLOAD_BYTES = 65_515;
const TRANSIT = {
  id: 1,
  traffic: { notFrom: '6/7' },
  userClasses: [0, 2],
  notDuring: 'sun',
  delay: 5,
  bandwidth: '1G',
};
const SOURCES = [
  {
    name: 'tcp',
    protocol: 'tcp',
    require: 3,
    authenticate: true,
    limits: { delay: 100 },
    optimize: 'bandwidth',
  },
  { name: 'rest', favor: 2, lifetime: { messages: 100 } },
];

/** Most fields have two bytes. */
const fieldsOf = (bytes: Uint8Array): Piece => [
  ...Array.from({ length: Math.min(60, bytes.length >> 1) }, (_, n) => bytes.subarray(2 * n, 2 * n + 2)),
  bytes.subarray(2 * Math.min(60, bytes.length >> 1)),
];

const stateOf = (entity) =>
  JSON.stringify([
    entity.connections.version,
    [...entity.control.paths.table.entries.keys()],
    (entity.flooder ?? entity).exchange.database.all().map(({ message }) => message.transaction),
  ]);

export function fuzz(run: Case): void {
  const settings = {
    1: { sourcePolicies: SOURCES, routeServers: { 100: {}, 101: {} } },
    3: { transitPolicies: TRANSIT, maxPaths: run.pick([2, 100]) },
    5: { transitPolicies: TRANSIT, routeServers: { 100: { public: true } } },
  };
  const network = new Network(`${FIVE} 3.3-6.1`, settings, run.below(2 ** 31));
  /** By kind of message, so that the rare ones are tried as often. */
  const seen = new Map();
  const remember = (): void => {
    for (const hop of network.wire) {
      ok(isWhole(hop.packet), 'a malformed packet was sent');
      const { kind, protocol, type } = hop.message ?? {};
      const key = kind > KIND.datagram ? `${kind}` : `${kind} ${protocol} ${type}`;
      const hops = seen.get(key) ?? seen.set(key, []).get(key)!;
      hops[hops.length < 40 ? hops.length : run.below(40)] = hop;
    }
    network.clear();
  };
  const talk = (): void => {
    for (const packet of [datagram(1, 4, { protocol: 6 }), datagram(), datagram(4, 1)]) {
      network.send(packet);
      remember();
    }
  };
  network.run(5, 500);
  remember();
  talk();
  network.cuts.add(run.pick(['1.1-3.1', '3.1-5.1', '5.1-4.1']));
  network.run(5, 500);
  remember();
  for (let n = 0; n < 200; n++) {
    const { from, to, packet, message } = run.pick(run.pick([...seen.values()]));
    const protocol = ip.protocolOf(packet);
    if (message && !run.oneIn(8)) {
      const body = run.input(() => fieldsOf(message.body));
      if (body.length > MAX_BODY_BYTES) continue;
      const type = run.oneIn(10) ? run.below(7) : message.type;
      const answer = message.kind > KIND.datagram && {
        kind: message.kind,
        origin: message.origin,
        transaction: message.transaction,
      };
      const timestamp = network.seconds + Number(message.protocol !== PROTOCOL.pcp);
      network.inject(
        from,
        to,
        network.seal(entityName(message.source), message.protocol, type, body, { timestamp, ...answer }),
      );
    } else {
      const payload = run.input(() => fieldsOf(ip.payloadOf(packet))).subarray(0, MAX_PAYLOAD_BYTES);
      const before = stateOf(network.at(to));
      network.inject(from, to, payload, protocol);
      if (message && Buffer.compare(payload, message.bytes) !== 0)
        ok(stateOf(network.at(to)) === before, 'a forgery changed state');
    }
    if (
      !network.events.includes(`${to} malformed`) &&
      !network.drops.length &&
      !network.wire.some((hop) => hop.message?.kind === KIND.nak)
    )
      run.accept();
    // A NAK repeats the protocol that it was given, known or not.
    for (const hop of network.wire.filter((one) => one.message && one.message.kind !== KIND.nak))
      equal(validate(hop.message.bytes, { keyOf, scheme: 2, seconds: network.seconds }).failure, undefined);
    if (run.oneIn(20)) network.run(1, 500);
    remember();
    if (run.oneIn(20)) talk();
  }
  explainRoute(network.at('1.100'), { from: '1', to: '4' });
  for (const rows of [domainRows, gatewayRows, pathRows]) rows(network.at('3.1'));
  for (const { control, plan } of network.entities.values()) {
    ok(control.paths.size <= plan.config.maxPaths, 'there are too many paths');
    ok(
      [...control.paths.table.entries.keys()].every((name) => control.paths.get(name)),
      'a forwarding entry has no path',
    );
  }
}
