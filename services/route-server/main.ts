/** An IDPR route server. Killed, it is sent the routing information again; paths do not depend on it. */
import * as Effect from 'effect/Effect';
import type { Actor } from '../../shared/actor/launch.ts';
import { explainRoute } from '../../shared/idpr/explanation.ts';
import { RouteServer } from '../../shared/idpr/route-server.ts';
import { startShell } from '../../shared/idpr/shell.ts';

export const actor: Actor = Effect.fnUntraced(function* (launch) {
  const shell = yield* startShell(launch, {
    role: 'route-server',
    create: (host, plan) => new RouteServer(host, plan),
    handle: (server, { bytes }) => server.receive(bytes),
  });
  shell.member.answer('idprRoute', (question) =>
    shell.active ? explainRoute(shell.active, question) : null,
  );
});
