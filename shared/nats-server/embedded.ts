/** The embedded NATS server: on loopback only, behind a random token, without JetStream. */
import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parentDeathPrefix } from '../actor/tether.ts';
import type { NatsConfig } from '../config/model.ts';
import type { Logger } from '../telemetry/log.ts';

const ANY_PORT = -1;
const START_MS = 30_000;

/** Where the kernel cannot end the server with us, a shell waits for our end of descriptor 3 to close. */
const WATCHDOG = ['/bin/sh', '-c', '(read -r _ <&3; kill -9 $$) >/dev/null 2>&1 & exec "$@"', 'sh'];

const LOG_LINE = /^\[\d+\] (?:[\d/]+ [\d:.]+ )?\[(\w+)\] (.*)$/;
const LISTENING = /^Listening for client connections on 127\.0\.0\.1:(\d+)/;

/** The feed's credit bounds what is in flight, so the server can afford to wait for a busy actor. */
function settings(port: number, tokenVariable: string): string {
  return `host: 127.0.0.1
port: ${port}
authorization { token: $${tokenVariable}, timeout: 30 }
max_pending: 256MB
write_deadline: "60s"
`;
}

export interface ServerProcess {
  readonly process: ChildProcess;
  /** Rejects, with a message that is ready to print, if the process ends before it listens. */
  readonly started: Promise<void>;
}

export class EmbeddedServer {
  readonly #binary: string;
  readonly #log: Logger;
  readonly #tokenVariable = `MIRRORBALL_NATS_TOKEN_${randomBytes(4).toString('hex').toUpperCase()}`;
  #port = ANY_PORT;

  /** Puts the token in this process's environment, where the server, our own client and our children find it. */
  constructor(binary: string, log: Logger) {
    this.#binary = binary;
    this.#log = log;
    // The server parses the variable's value, and would take a leading digit for a number.
    process.env[this.#tokenVariable] = `t${randomBytes(32).toString('hex')}`;
  }

  /** How to reach the server, once it has started for the first time. */
  get config(): NatsConfig {
    return {
      servers: [`nats://127.0.0.1:${this.#port}`],
      embedded: true,
      binary: null,
      user: null,
      password: null,
      token: { env: this.#tokenVariable },
      credentialsFile: null,
      nkeySeedFile: null,
      tls: null,
    };
  }

  /** The first start takes a free port, and every later one takes the same. */
  start(): ServerProcess {
    const folder = mkdtempSync(join(tmpdir(), 'mirrorball-'));
    const file = join(folder, 'nats.conf');
    writeFileSync(file, settings(this.#port, this.#tokenVariable));
    const [program, ...words] = [...(parentDeathPrefix() ?? WATCHDOG), this.#binary, '-c', file];
    // In a process group of its own, Ctrl-C does not take the bus away from actors that are still stopping.
    const child = spawn(program, words, { detached: true, stdio: ['ignore', 'ignore', 'pipe', 'pipe'] });
    child.once('exit', () => child.stdio[3]?.destroy());
    const deadline = setTimeout(() => child.kill('SIGKILL'), START_MS);
    const started = this.#listening(child).finally(() => {
      clearTimeout(deadline);
      rmSync(folder, { recursive: true, force: true });
    });
    return { process: child, started };
  }

  #listening(child: ChildProcess): Promise<void> {
    return new Promise((resolve, reject) => {
      let last = 'it gave no reason';
      const fail = (reason: string): void => reject(new Error(`${this.#binary} did not start: ${reason}.`));
      child.on('error', (error) => fail(error.message)).once('close', () => fail(last));
      if (!child.stderr) return;
      createInterface({ input: child.stderr }).on('line', (line) => {
        const [, level, text = line] = LOG_LINE.exec(line) ?? [];
        last = text;
        this.#log[level === 'ERR' || /slow consumer/i.test(text) ? 'warn' : 'debug'](text);
        const port = LISTENING.exec(text)?.[1];
        if (port === undefined) return;
        this.#port = Number(port);
        resolve();
      });
    });
  }
}
