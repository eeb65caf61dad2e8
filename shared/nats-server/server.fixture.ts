import { terminate } from '../actor/terminate.ts';
import { createLogger } from '../telemetry/log.ts';
import { EmbeddedServer } from './embedded.ts';
import { locateNatsServer } from './locate.ts';

/** A real server for a test. `config` is a configuration's `nats`; children inherit its token. Call `stop` at the end. */
export async function startNatsServer() {
  const server = new EmbeddedServer(
    await locateNatsServer(null, console.warn),
    createLogger('nats', 'error'),
  );
  let running = server.start();
  await running.started;
  const { config } = server;
  return {
    config,
    url: config.servers[0],
    token: process.env[config.token.env],
    pid: () => running.process.pid,
    stop: () => terminate(running.process, 0),
    /** Stops it if it is running, and starts it on the same port. */
    async restart() {
      await terminate(running.process, 0);
      running = server.start();
      await running.started;
    },
  };
}
