/** An IDPR policy gateway. Killed, it forgets its paths, and its neighbours repair them or tear them down. */
import * as Effect from 'effect/Effect';
import type { Actor } from '../../shared/actor/launch.ts';
import { answerViews } from '../../shared/api/view.ts';
import { TableSource } from '../../shared/idpr/data/feed.ts';
import { PORT } from '../../shared/idpr/ports.ts';
import { PolicyGateway } from '../../shared/idpr/policy-gateway.ts';
import { startShell } from '../../shared/idpr/shell.ts';
import { domainRows, gatewayRows, pathRows } from '../../shared/idpr/views.ts';

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  const shell = yield* startShell(launch, {
    role: 'policy-gateway',
    create: (host, plan) => new PolicyGateway(host, plan),
    handle: (gateway, { port, bytes }) =>
      port === PORT.hosts ? gateway.carry(bytes) : gateway.receive(bytes),
  });
  const source = new TableSource(
    shell.member,
    () => shell.entity?.control.paths.table,
    (counts) => shell.entity?.control.paths.account(counts),
  );
  shell.afterwards = () => source.pump();
  const rows = (of: (gateway: PolicyGateway) => object[]) => (): object[] =>
    shell.active ? of(shell.active) : [];
  answerViews(shell.member, {
    gateways: rows(gatewayRows),
    domains: rows(domainRows),
    paths: rows(pathRows),
  });
});
