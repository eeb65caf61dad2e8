/** One actor's connection to NATS. It keeps trying for ever, and drops what is published while it is down. */
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type Msg, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import type { Config } from '../config/model.ts';
import { messageOf, rateLimited, type Logger } from '../telemetry/log.ts';
import { FormatMismatch, seal, unseal } from './envelope.ts';
import { connectionOptions, payloadFault, RECONNECT_WAIT_MS } from './options.ts';

type Handler = (body: unknown, message: Msg) => void;
type Answer = { readonly value: unknown } | { readonly error: string };

const MAX_CONNECT_WAIT_MS = 1000;
const CLOSE_WAIT_MS = 500;
const COMPLAINTS_PER_MINUTE = 5;
const REFUSED = /authoriz|authenticat|certificate|tls|maximum|ENOENT|EACCES/i;

export class Bus {
  readonly #name: string;
  readonly #prefix: string;
  readonly #options: () => NodeConnectionOptions;
  readonly #log: Logger;
  readonly #complaints: Logger;
  readonly #handlers: [topic: string, handler: Handler][] = [];
  readonly #upHandlers: (() => void)[] = [];
  readonly #closing = new AbortController();
  #connection: NatsConnection | undefined;
  #up = false;

  /** @throws if a credential cannot be read. */
  constructor(config: Config, name: string, log: Logger) {
    this.#name = name;
    this.#prefix = `mirrorball.${config.router.name}.`;
    this.#options = () => ({ ...connectionOptions(config.nats, name), inboxPrefix: `${this.#prefix}reply` });
    this.#options();
    this.#log = log;
    this.#complaints = rateLimited(log, COMPLAINTS_PER_MINUTE, 60_000);
    void this.#stayConnected();
  }

  get up(): boolean {
    return this.#up;
  }

  /** Called after every connect and reconnect. */
  onUp(handler: () => void): void {
    this.#upHandlers.push(handler);
  }

  publish(topic: string, body: unknown): void {
    if (!this.#up) return;
    try {
      this.#connection?.publish(this.#prefix + topic, seal(this.#name, body));
    } catch (error) {
      this.#complaints.error('cannot publish on the bus', { topic, reason: messageOf(error) });
    }
  }

  subscribe(topic: string, handler: (body: unknown) => void): void {
    this.#add(topic, handler);
  }

  /** Answers each `request` on the topic. What the handler throws is thrown to the asker. */
  serve(topic: string, handler: (body: unknown) => unknown): void {
    const respond = async (body: unknown, message: Msg): Promise<void> => {
      try {
        message.respond(seal(this.#name, { value: await handler(body) }));
      } catch (error) {
        if (this.#up) message.respond(seal(this.#name, { error: messageOf(error) }));
      }
    };
    this.#add(topic, (body, message) => void respond(body, message));
  }

  async request(topic: string, body: unknown, timeout: number): Promise<unknown> {
    if (!this.#up || !this.#connection) throw new Error('the bus is down');
    const reply = await this.#connection.request(this.#prefix + topic, seal(this.#name, body), { timeout });
    const answer = unseal(reply.data) as Answer;
    if ('error' in answer) throw new Error(answer.error);
    return answer.value;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const flushed = this.#up ? this.#connection?.flush().catch(() => {}) : undefined;
    this.#up = false;
    await Promise.race([flushed, sleep(CLOSE_WAIT_MS, undefined, { ref: false })]);
    await Promise.race([this.#connection?.close(), sleep(CLOSE_WAIT_MS, undefined, { ref: false })]);
  }

  #add(topic: string, handler: Handler): void {
    this.#handlers.push([topic, handler]);
    if (this.#connection) this.#listen(this.#connection, topic, handler);
  }

  #listen(connection: NatsConnection, topic: string, handler: Handler): void {
    connection.subscribe(this.#prefix + topic, {
      callback: (failure, message) => {
        if (failure) return this.#listenLater(connection, topic, handler);
        try {
          handler(unseal(message.data), message);
        } catch (error) {
          if (error instanceof FormatMismatch) this.#complaints.error(error.message);
          else this.#complaints.error('dropped a bus message', { topic, reason: messageOf(error) });
        }
      },
    });
  }

  /** The client forgets a subscription that the server has not permitted, even across a reconnect. */
  #listenLater(connection: NatsConnection, topic: string, handler: Handler): void {
    setTimeout(() => {
      if (!connection.isClosed()) this.#listen(connection, topic, handler);
    }, MAX_CONNECT_WAIT_MS).unref();
  }

  /**
   * The client reconnects by itself, except before its first success and after a refused credential. That is then
   * read again, since it may have been renewed.
   */
  async #stayConnected(): Promise<void> {
    const { signal } = this.#closing;
    for (let wait = RECONNECT_WAIT_MS; !signal.aborted; wait = Math.min(2 * wait, MAX_CONNECT_WAIT_MS)) {
      try {
        await this.#follow(await connect(this.#options()));
      } catch (error) {
        // A server that is merely absent has been reported already: by `run` at the start, or as a lost bus.
        if (!REFUSED.test(messageOf(error))) this.#log.debug('cannot reach NATS');
        else this.#complaints.error('NATS refuses this actor; still trying', { reason: messageOf(error) });
      }
      await sleep(wait, undefined, { signal }).catch(() => {});
    }
  }

  async #follow(connection: NatsConnection): Promise<void> {
    if (this.#closing.signal.aborted) return connection.close();
    this.#connection = connection;
    for (const [topic, handler] of this.#handlers) this.#listen(connection, topic, handler);
    const statuses = connection.status();
    this.#cameUp();
    for await (const status of statuses) {
      if (status.type === 'reconnect') {
        this.#log.info('the bus is back');
        this.#cameUp();
      } else if (status.type === 'disconnect' && this.#up) {
        this.#up = false;
        this.#log.warn('lost the bus');
      } else if (status.type === 'error') {
        this.#complaints.error('NATS reports an error', { reason: status.error.message });
      }
    }
    this.#up = false;
    this.#connection = undefined;
  }

  #cameUp(): void {
    if (this.#closing.signal.aborted) return;
    const fault = this.#connection && payloadFault(this.#connection);
    if (fault) this.#log.error(`NATS ${fault}`);
    this.#up = true;
    for (const handler of this.#upHandlers) handler();
  }
}
