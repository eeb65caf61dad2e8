/** Edges on loopback with a route side that only records, and peers that speak raw bytes. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { codesOf, KEEPALIVE, open, ROUTER } from '../../../shared/bgp/session.fixture.ts';
import { parseConfig } from '../../../shared/config/load.ts';
import { freeEndpoints } from '../../../shared/net/free-endpoints.ts';
import { RecordingExchange, SOLITUDE } from './exchange.fixture.ts';
import { Sessions } from './sessions.ts';

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 10 });

export async function listening(host, onSocket) {
  const server = createServer(onSocket).listen(0, host);
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return server;
}

export const freePort = async () => (await freeEndpoints(['127.0.0.1']))[0].port;

export const CLIENTS = { clients: { asn: 65_000, accept: ['127.0.0.0/8', '::1/128'] } };

export async function startEdge(bgp = {}, claims = SOLITUDE) {
  const port = await freePort();
  const listen = (bgp.hosts ?? ['127.0.0.1']).map((host) => `${host}:${port}`);
  const written = { router: ROUTER, bgp: { groups: CLIENTS, listen, ...bgp, hosts: undefined } };
  const config = parseConfig(JSON.stringify(written), 'test.yaml');
  const [exchange, logs] = [new RecordingExchange(), []];
  const record = (message, fields) => logs.push({ message, ...fields });
  const log = { debug() {}, info: record, warn: record, error: record };
  const sessions = new Sessions({ name: 'edge', config, exchange, log, claims });
  onTestFinished(() => sessions.close());
  await sessions.listen();
  const view = (address) => sessions.views().find((each) => each.address === address);
  const session = async (address, fields) => {
    const before = exchange.opened.length;
    const peer = dial(port, address).greet(fields);
    const opened = () => exchange.opened.slice(before).find((each) => each.peer.address === address);
    await eventually(opened).toBeDefined();
    return Object.assign(peer, { routes: opened() });
  };
  return { port, sessions, exchange, logs, view, session };
}

export class WirePeer {
  messages = [];
  /** Resolves with the codes of the NOTIFICATION that came before the end, or null. */
  ended;

  constructor(socket) {
    this.socket = socket;
    let rest = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      rest = Buffer.concat([rest, chunk]);
      while (rest.length >= 19 && rest.length >= rest.readUInt16BE(16)) {
        this.messages.push(rest.subarray(0, rest.readUInt16BE(16)));
        rest = rest.subarray(rest.readUInt16BE(16));
      }
    });
    this.ended = new Promise((resolve) => {
      socket.on('close', () =>
        resolve(this.messages.at(-1)?.[18] === 3 ? codesOf(this.messages.at(-1)) : null),
      );
    });
    onTestFinished(() => void socket.destroy());
  }

  get confirmed() {
    return this.messages.some((each) => each.equals(KEEPALIVE));
  }

  send(...messages) {
    this.socket.write(Buffer.concat(messages));
    return this;
  }

  greet(fields) {
    return this.send(open(fields), KEEPALIVE);
  }
}

export function dial(port, localAddress) {
  return new WirePeer(
    connect({ host: localAddress.includes(':') ? '::1' : '127.0.0.1', port, localAddress, noDelay: true }),
  );
}
