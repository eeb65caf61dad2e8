/** Walks a received UPDATE without allocating. It checks lengths only: what the routes mean is the visitor's job. */
import { EXTENDED_LENGTH, MP_REACH_NLRI, MP_UNREACH_NLRI } from '../../shared/bgp/update/attribute.ts';
import { type Family, familyOf, IPV4_UNICAST } from '../../shared/net/family.ts';

const AFI_SAFI_BYTES = 3;
const PATH_ID_BYTES = 4;

export interface AttributeVisitor {
  attribute(type: number, flags: number, bytes: DataView, start: number, end: number): void;
}

/** For each UPDATE: `begin`, every attribute, every withdrawal, every announcement. Keys are NLRI bytes. */
export interface UpdateVisitor extends AttributeVisitor {
  begin(): void;
  withdraw(family: Family, pathId: number, bytes: DataView, start: number, end: number): void;
  announce(family: Family, pathId: number, bytes: DataView, start: number, end: number): void;
}

function within(at: number, end: number, what: string): number {
  if (at > end) throw new Error(`malformed UPDATE: ${what} runs past its end`);
  return at;
}

export function walkAttributes(bytes: DataView, at: number, end: number, visitor: AttributeVisitor): void {
  while (at < end) {
    const flags = bytes.getUint8(at);
    const extended = (flags & EXTENDED_LENGTH) !== 0;
    const start = within(at + (extended ? 4 : 3), end, 'an attribute header');
    const length = extended ? bytes.getUint16(at + 2) : bytes.getUint8(at + 2);
    visitor.attribute(
      bytes.getUint8(at + 1),
      flags,
      bytes,
      start,
      within(start + length, end, 'an attribute'),
    );
    at = start + length;
  }
}

/** The visitor sees MP_REACH_NLRI as an attribute whose value is the next hop alone. */
export class UpdateWalker implements AttributeVisitor {
  readonly #visitor: UpdateVisitor;
  readonly #addPath: boolean;
  #reachFamily: Family | undefined;
  #reachStart = 0;
  #reachEnd = 0;
  #unreachFamily: Family | undefined;
  #unreachStart = 0;
  #unreachEnd = 0;

  constructor(visitor: UpdateVisitor, addPath: boolean) {
    this.#visitor = visitor;
    this.#addPath = addPath;
  }

  /** Takes the body of the message, which starts after the header. */
  walk(bytes: DataView, start: number, end: number): void {
    const withdrawnStart = within(start + 2, end, 'the withdrawn length');
    const withdrawnEnd = withdrawnStart + bytes.getUint16(start);
    const attributesStart = within(withdrawnEnd + 2, end, 'the list of withdrawn routes');
    const attributesEnd = within(attributesStart + bytes.getUint16(withdrawnEnd), end, 'the attribute list');
    this.#reachFamily = this.#unreachFamily = undefined;
    this.#visitor.begin();
    walkAttributes(bytes, attributesStart, attributesEnd, this);
    this.#keys(false, IPV4_UNICAST, bytes, withdrawnStart, withdrawnEnd);
    this.#keys(false, this.#unreachFamily, bytes, this.#unreachStart, this.#unreachEnd);
    this.#keys(true, IPV4_UNICAST, bytes, attributesEnd, end);
    this.#keys(true, this.#reachFamily, bytes, this.#reachStart, this.#reachEnd);
  }

  attribute(type: number, flags: number, bytes: DataView, start: number, end: number): void {
    if (type !== MP_REACH_NLRI && type !== MP_UNREACH_NLRI) {
      this.#visitor.attribute(type, flags, bytes, start, end);
      return;
    }
    const rest = within(start + AFI_SAFI_BYTES, end, 'an address family');
    const family = familyOf(bytes.getUint16(start), bytes.getUint8(start + 2));
    if (!family) throw new Error('UPDATE for an address family that was not offered');
    if (type === MP_UNREACH_NLRI) {
      this.#unreachFamily = family;
      this.#unreachStart = rest;
      this.#unreachEnd = end;
      return;
    }
    const nextHopEnd = within(rest + 1, end, 'a next hop') + bytes.getUint8(rest);
    this.#reachFamily = family;
    this.#reachStart = within(nextHopEnd + 1, end, 'a next hop');
    this.#reachEnd = end;
    this.#visitor.attribute(type, flags, bytes, rest + 1, nextHopEnd);
  }

  #keys(announced: boolean, family: Family | undefined, bytes: DataView, at: number, end: number): void {
    if (!family) return;
    while (at < end) {
      const start = this.#addPath ? at + PATH_ID_BYTES : at;
      within(start + 1, end, 'a path identifier');
      const pathId = this.#addPath ? bytes.getInt32(at) : 0;
      const bits = family.keyBits(bytes, start);
      if (bits < 0) throw new Error('malformed UPDATE: a prefix is longer than its address');
      at = within(start + ((bits + 7) >> 3), end, 'a prefix');
      if (announced) this.#visitor.announce(family, pathId, bytes, start, at);
      else this.#visitor.withdraw(family, pathId, bytes, start, at);
    }
  }
}
