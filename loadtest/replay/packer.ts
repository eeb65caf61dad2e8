/** Packs the routes of one family into as few UPDATEs as hold them (RFC 4271 §4.3, RFC 4760, RFC 7911 §3). */
import { HEADER_BYTES, UPDATE, writeHeader } from '../../shared/bgp/header.ts';
import {
  EXTENDED_LENGTH,
  MP_REACH_NLRI,
  MP_UNREACH_NLRI,
  OPTIONAL,
} from '../../shared/bgp/update/attribute.ts';
import { copyBytes, viewOf } from '../../shared/net/bytes.ts';
import { IPV4_UNICAST } from '../../shared/net/family.ts';
import { startOf } from '../../shared/rib/attribute-pool.ts';
import type { RouteTable } from '../../shared/rib/route-table.ts';

/** What an UPDATE with one route needs besides its attributes and next hop, at most. */
export const FRAMING_BYTES = HEADER_BYTES + 4 + 9 + 4 + 17;
const LENGTH_BYTES = 2;
const PATH_ID_BYTES = 4;
/** A key is written before it is known to fit. */
const SLACK_BYTES = 32;

/** Routes that share attributes. With ADD-PATH they are rows, whose numbers serve as path identifiers; else prefixes. */
export interface Group {
  readonly table: RouteTable;
  readonly addPath: boolean;
  readonly routes: readonly number[];
}

export class Packer {
  messages = 0;
  readonly #maxBytes: number;
  #out: DataView = new DataView(new ArrayBuffer(0));
  #at = 0;
  #start = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  withdraw(group: Group): void {
    for (let next = 0; next < group.routes.length;) {
      const withdrawnLength = this.#begin();
      if (group.table.family === IPV4_UNICAST) {
        next = this.#routes(group, next, LENGTH_BYTES);
        this.#closeLength(withdrawnLength);
        this.#short(0);
      } else {
        const attributesLength = this.#short(0);
        const unreachLength = this.#multiprotocol(MP_UNREACH_NLRI, group);
        next = this.#routes(group, next, 0);
        this.#closeLength(unreachLength);
        this.#closeLength(attributesLength);
      }
      this.#end();
    }
  }

  /** A set holds the length of a multiprotocol next hop (0 if NEXT_HOP serves), that next hop, and attributes. */
  announce(group: Group, set: number): void {
    const { pool } = group.table;
    const [start, end] = [startOf(set), pool.endOf(set)];
    const rest = start + 1 + pool.view.getUint8(start);
    const isMultiprotocol = rest > start + 1;
    for (let next = 0; next < group.routes.length;) {
      this.#begin();
      const attributesLength = this.#short(0);
      // RFC 7606 §5.1 puts MP_REACH_NLRI first.
      if (isMultiprotocol) {
        const reachLength = this.#multiprotocol(MP_REACH_NLRI, group);
        this.#at = copyBytes(pool.view, start, rest, this.#out, this.#at);
        this.#out.setUint8(this.#at++, 0);
        next = this.#routes(group, next, end - rest);
        this.#closeLength(reachLength);
      }
      this.#at = copyBytes(pool.view, rest, end, this.#out, this.#at);
      this.#closeLength(attributesLength);
      if (!isMultiprotocol) next = this.#routes(group, next, 0);
      this.#end();
    }
  }

  /** The messages written since the last call. */
  take(): Uint8Array {
    const written = new Uint8Array(this.#out.buffer, 0, this.#at);
    if (this.#at > 0) [this.#out, this.#at] = [new DataView(new ArrayBuffer(0)), 0];
    return written;
  }

  /** Starts a message, and returns where its withdrawn routes length lies. */
  #begin(): number {
    const needed = this.#at + this.#maxBytes + SLACK_BYTES;
    if (needed > this.#out.byteLength) {
      const larger = new Uint8Array(this.#at + needed);
      larger.set(new Uint8Array(this.#out.buffer, 0, this.#at));
      this.#out = viewOf(larger);
    }
    this.#start = this.#at;
    this.#at += HEADER_BYTES;
    return this.#short(0);
  }

  #end(): void {
    writeHeader(this.#out, this.#start, this.#at, UPDATE);
    this.messages++;
  }

  /** Writes routes while `reserved` bytes stay free, and returns the index of the first that did not fit. */
  #routes({ table, addPath, routes }: Group, next: number, reserved: number): number {
    for (const limit = this.#start + this.#maxBytes - reserved; next < routes.length; next++) {
      const route = routes[next]!;
      if (addPath) this.#out.setUint32(this.#at, route);
      const keyAt = addPath ? this.#at + PATH_ID_BYTES : this.#at;
      const end = table.prefixes.write(addPath ? table.prefix(route) : route, this.#out, keyAt);
      if (end > limit) break;
      this.#at = end;
    }
    return next;
  }

  #multiprotocol(type: number, { table: { family } }: Group): number {
    this.#short(((OPTIONAL | EXTENDED_LENGTH) << 8) | type);
    const length = this.#short(0);
    this.#short(family.afi);
    this.#out.setUint8(this.#at++, family.safi);
    return length;
  }

  /** Returns where it wrote. */
  #short(value: number): number {
    this.#out.setUint16(this.#at, value);
    this.#at += LENGTH_BYTES;
    return this.#at - LENGTH_BYTES;
  }

  #closeLength(field: number): void {
    this.#out.setUint16(field, this.#at - field - LENGTH_BYTES);
  }
}
