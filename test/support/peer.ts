/** A BGP peer for tests, which sends what it is told to and records all that it hears. */
import { spawn } from 'node:child_process';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import type { Namespace } from '../../shared/linux/namespace.ts';
import type { Endpoint } from '../../shared/net/address.ts';
import { type Attributes, type Bytes, bytes, chunks } from './attributes.ts';
import * as wire from './messages.ts';
import { CAPABILITY, type Change, type Offer, type Version, versionOf } from './messages.ts';

export interface PeerOptions extends Offer {
  /** The source address: any in 127/8 will do. */
  address: string;
  /** Where the connection starts from. */
  namespace?: Namespace;
}

/** Retries `check` until it no longer throws. */
export function until<T>(check: () => T | Promise<T>, timeout = 30_000): Promise<T> {
  return vi.waitFor(check, { timeout, interval: 10 });
}

const QUIET_MS = 300;
const KEYS_PER_UPDATE = 150;
/** Spread widely enough to fall in every partition. They are never recorded. */
const MARKERS = Array.from({ length: 32 }, (_, n) => [`250.${n}.0.0/16`, `3ffe:${n + 1}::/32`]).flat();
let markings = 0;

const RELAY = `const socket = require('net').connect(JSON.parse(process.argv[1]));
process.stdin.pipe(socket).pipe(process.stdout); socket.on('close', () => process.stdin.destroy());`;

function dial({ host, port }: Endpoint, { address, namespace }: PeerOptions): Duplex {
  const options = { host, port, localAddress: address, noDelay: true };
  if (!namespace) return connect(options);
  const [program, ...words] = namespace.wrap([process.execPath, '-e', RELAY, JSON.stringify(options)]);
  const relay = spawn(program, words, { stdio: ['pipe', 'pipe', 'ignore'] });
  const stream = Duplex.from({ readable: relay.stdout, writable: relay.stdin });
  relay.on('close', () => stream.destroy());
  return stream.on('close', () => relay.kill());
}

export class Peer {
  readonly address: string;
  readonly asn: number;
  readonly id: string;
  readonly socket: Duplex;
  /** By prefix, or with ADD-PATH by `PREFIX#PATH-ID`. */
  readonly routes = new Map<string, Attributes>();
  /** Every announcement and withdrawal, in order. */
  readonly changes: Change[] = [];
  readonly messages: { type: number; body: Buffer }[] = [];
  readonly endOfRibs: Version[] = [];
  /** What the router offered. */
  capabilities = new Map<number, Buffer>();
  notification: { code: number; subcode: number; data: Buffer } | undefined;
  established = false;
  closed = false;
  readonly #options: PeerOptions;
  readonly #markers = new Map<string, string | undefined>();
  #routerAsn = 0;
  #addPath: Version[] = [];
  #unread: Buffer = Buffer.alloc(0);

  /** Sends OPEN at once, on a connection that was dialled or accepted. */
  constructor(socket: Duplex, options: PeerOptions) {
    this.socket = socket;
    this.#options = options;
    this.address = options.address;
    this.asn = options.asn ?? 65_000;
    this.id = options.id ?? options.address;
    const keepalives = options.holdTime
      ? setInterval(() => this.send(wire.message(wire.KEEPALIVE)), (1000 * options.holdTime) / 3)
      : undefined;
    socket.on('data', (data: Buffer) => this.#read(data));
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.closed = true;
      clearInterval(keepalives);
    });
    this.send(wire.open({ ...options, asn: this.asn, id: this.id }));
  }

  /** Does not wait for the session, which may be refused. */
  static dial(router: Endpoint, options: PeerOptions): Peer {
    return new Peer(dial(router, options), options);
  }

  /** Resolves once the session is established. */
  static async connect(router: Endpoint, options: PeerOptions): Promise<Peer> {
    const peer = Peer.dial(router, options);
    await until(() => expect(peer.established || peer.closed, `${peer.address} is answered`).toBe(true));
    if (peer.established) return peer;
    throw new Error(`${peer.address} was refused: ${JSON.stringify(peer.notification ?? 'no NOTIFICATION')}`);
  }

  send(...parts: readonly Bytes[]): void {
    this.socket.write(bytes(parts));
  }

  /** Mandatory attributes that are not given get a default; one that is given as undefined is left out. */
  announce(keys: string | readonly string[], attributes: Attributes = {}): void {
    const internal = this.asn === this.#routerAsn;
    this.#inBatches([keys].flat(), (version, batch) => {
      const nextHop = version === 4 ? '192.0.2.1' : '2001:db8::1';
      const usual = internal ? { asPath: '', localPref: 100 } : { asPath: String(this.asn) };
      return wire.announcement(batch, { origin: 0, nextHop, ...usual, ...attributes }, this.#asnBytes);
    });
  }

  withdraw(keys: string | readonly string[]): void {
    this.#inBatches([keys].flat(), wire.withdrawal);
  }

  endOfRib(versions = this.#families): void {
    this.send(versions.map((version) => wire.withdrawal(version, [])));
  }

  /** Subtypes 1 and 2 begin and end an enhanced refresh. */
  refresh(version: Version, subtype = 0): void {
    this.send(wire.message(wire.ROUTE_REFRESH, wire.afi(version), subtype, 1));
  }

  /** Every path that is held for the prefix. */
  paths(prefix: string): Attributes[] {
    if (this.#addPath.length === 0) return this.routes.has(prefix) ? [this.routes.get(prefix)!] : [];
    return [...this.routes].filter(([key]) => key.startsWith(`${prefix}#`)).map(([, path]) => path);
  }

  /** Waits for a path to the prefix that has at least these attributes, and returns it. */
  hears(prefix: string, wanted: Attributes = {}): Promise<Attributes> {
    const matcher = expect.objectContaining(wanted);
    return until(() => {
      expect(this.paths(prefix), `${prefix} at ${this.address}`).toContainEqual(matcher);
      return this.paths(prefix).find((path) => matcher.asymmetricMatch(path))!;
    });
  }

  loses(prefix: string): Promise<void> {
    return until(() => expect(this.paths(prefix), `${prefix} at ${this.address}`).toEqual([]));
  }

  hearsEndOfRib(versions = this.#families): Promise<void> {
    return until(() => expect(this.endOfRibs).toEqual(expect.arrayContaining([...versions])));
  }

  /** Waits for the connection to close, and returns the NOTIFICATION, if there was one. */
  async ends(): Promise<Peer['notification']> {
    await until(() => expect(this.closed, `${this.address} is closed`).toBe(true));
    return this.notification;
  }

  /**
   * Waits until whatever `sender` has sent so far has had its effect here, by passing marker routes from it through
   * every partition. Without a sender, which is for when markers cannot pass, it only waits for a silence.
   */
  async settle(sender?: Peer): Promise<void> {
    if (!sender) {
      for (let heard = -1; heard < this.changes.length; await sleep(QUIET_MS)) heard = this.changes.length;
      return;
    }
    const both = (key: string): boolean => [this, sender].every((p) => p.#families.includes(versionOf(key)));
    const [markers, mark] = [MARKERS.filter(both), `0:0:${++markings}`];
    const keys = markers.map((key) => (/send|both/.test(sender.#options.addPath ?? '') ? `${key}#1` : key));
    const all = (value?: string): Promise<void> =>
      until(() => expect(markers.filter((key) => this.#markers.get(key) !== value)).toEqual([]));
    sender.announce(keys, { largeCommunities: [mark] });
    await all(mark);
    sender.withdraw(keys);
    await all(undefined);
  }

  /** Drops the connection without a NOTIFICATION, as a crash would. */
  close(): void {
    this.socket.destroy();
  }

  get #families(): readonly Version[] {
    return this.#options.families ?? [4, 6];
  }

  get #asnBytes(): number {
    return this.#options.fourOctetAs === false ? 2 : 4;
  }

  #inBatches(keys: readonly string[], build: (version: Version, batch: string[]) => Buffer): void {
    for (const version of [4, 6] as const) {
      const own = keys.filter((key) => versionOf(key) === version);
      for (let n = 0; n < own.length; n += KEYS_PER_UPDATE)
        this.send(build(version, own.slice(n, n + KEYS_PER_UPDATE)));
    }
  }

  /** A malformed message from the router throws here, which fails the run. */
  #read(data: Buffer): void {
    let unread = Buffer.concat([this.#unread, data]);
    while (unread.length >= wire.HEADER_BYTES && unread.length >= unread.readUInt16BE(16)) {
      const length = unread.readUInt16BE(16);
      if (length < wire.HEADER_BYTES || (length > 4096 && !this.#options.extendedMessages))
        throw new Error(`${this.address} was sent a message of ${length} bytes`);
      this.#handle(unread[18]!, unread.subarray(wire.HEADER_BYTES, length));
      unread = unread.subarray(length);
    }
    this.#unread = unread;
  }

  #handle(type: number, body: Buffer): void {
    this.messages.push({ type, body });
    if (type === wire.OPEN) this.#opened(body);
    else if (type === wire.KEEPALIVE) this.established = true;
    else if (type === wire.UPDATE) this.#updated(body);
    else if (type === wire.NOTIFICATION)
      this.notification = { code: body[0]!, subcode: body[1]!, data: body.subarray(2) };
  }

  #opened(body: Buffer): void {
    this.capabilities = wire.readCapabilities(body);
    this.#routerAsn = this.capabilities.get(CAPABILITY.fourOctetAs)!.readUInt32BE(0);
    const sends = chunks(this.capabilities.get(CAPABILITY.addPath) ?? bytes(), 4).filter((f) => f[3]! & 2);
    if (/receive|both/.test(this.#options.addPath ?? ''))
      this.#addPath = sends.map((family) => (family[1] === 1 ? 4 : 6));
    this.send(wire.message(wire.KEEPALIVE));
  }

  #updated(body: Buffer): void {
    const { changes, endOfRib } = wire.readUpdate(body, { asnBytes: this.#asnBytes, addPath: this.#addPath });
    if (endOfRib) this.endOfRibs.push(endOfRib);
    for (const { key, attributes } of changes) {
      const prefix = key.split('#')[0]!;
      if (MARKERS.includes(prefix)) {
        this.#markers.set(prefix, attributes?.largeCommunities?.[0]);
        continue;
      }
      this.changes.push({ key, attributes });
      if (attributes) this.routes.set(key, attributes);
      else this.routes.delete(key);
    }
  }
}
