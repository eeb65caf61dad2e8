/** A real listener and real workers, with a route side that only says on standard output who has which peer. */
import * as Effect from 'effect/Effect';
import { hostActor } from '../services/actor/main.ts';
import { createLogger } from '../shared/telemetry/log.ts';
import { RecordingExchange, SOLITUDE } from '../services/edge/sessions/exchange.fixture.ts';
import { Sessions } from '../services/edge/sessions/sessions.ts';
import { serveListener, withWorkers } from '../services/edge/workers.ts';

const edge = Effect.fnUntraced(function* ({ name, config, neighbors }) {
  const exchange = new (class extends RecordingExchange {
    open(peer, outlet) {
      console.log(JSON.stringify({ peer: peer.address, name, pid: process.pid }));
      return super.open(peer, outlet);
    }
  })();
  const sessions = new Sessions({
    name,
    config,
    neighbors,
    exchange,
    log: createLogger(name, 'error'),
    claims: SOLITUDE,
  });
  yield* Effect.addFinalizer(() => Effect.promise(() => sessions.close()));
  yield* Effect.promise(() => sessions.listen());
  serveListener(sessions);
});

hostActor({ edge: async () => ({ actor: withWorkers(edge) }) });
