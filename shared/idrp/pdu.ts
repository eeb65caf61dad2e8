/** The fixed header (ISO 10747 §6.1), and the PDUs that have little more. */
import { viewOf } from '../net/bytes.ts';
import { CODE, headerError, IdrpError, pduError } from './error.ts';
import { PduReader, octets } from './fields.ts';

export const IDRP_PROTOCOL = 45;
export const TYPE = { open: 1, update: 2, error: 3, keepalive: 4, cease: 5, refresh: 6 } as const;
export const REFRESH = { request: 1, start: 2, end: 3 } as const;
export const HEADER_BYTES = 30;
export const PATTERN_AT = 14;
export const HEADER_AT = {
  length: 1,
  type: 3,
  sequence: 4,
  acknowledgement: 8,
  creditOffered: 12,
  creditAvailable: 13,
} as const;

const IDENTIFIER = 0x85;
/** Accepted whatever the maximum PDU size. */
const MAX_OPEN_BYTES = 3000;
/** By type. A PDU without any has no body. */
const LEAST_BODY_BYTES = [undefined, 10, 4, 2, 0, 0, 2];

export interface Flow {
  readonly sequence: number;
  readonly acknowledgement: number;
  readonly creditOffered: number;
  readonly creditAvailable: number;
}

export interface Header extends Flow {
  readonly type: number;
}

/** Leaves out the validation pattern. @throws IdrpError */
export function decodeHeader(pdu: Uint8Array, maxPduSize: number): Header {
  const fields = new PduReader(pdu, () => headerError('it is shorter than a header'));
  if (fields.number(1) !== IDENTIFIER) throw headerError('it does not start with 0x85');
  const [length, type] = [fields.number(2), fields.number(1)];
  const least = LEAST_BODY_BYTES[type];
  if (least === undefined) throw headerError(`its type ${type} is unknown`);
  const most = least === 0 ? HEADER_BYTES : Math.max(maxPduSize, type === TYPE.open ? MAX_OPEN_BYTES : 0);
  if (length !== pdu.length || length < HEADER_BYTES + least || length > most)
    throw headerError(`its length ${length} does not fit its type, its packet or the maximum PDU size`);
  return {
    type,
    sequence: fields.number(4),
    acknowledgement: fields.number(4),
    creditOffered: fields.number(1),
    creditAvailable: fields.number(1),
  };
}

/** The flow and the validation pattern are filled in each time that the PDU is sent. */
export function writeHeader(out: DataView, start: number, end: number, type: number): void {
  out.setUint8(start, IDENTIFIER);
  out.setUint16(start + HEADER_AT.length, end - start);
  out.setUint8(start + HEADER_AT.type, type);
}

export function writeFlow(pdu: Uint8Array, flow: Flow): void {
  pdu.set(octets(flow.sequence, 4), HEADER_AT.sequence);
  pdu.set(octets(flow.acknowledgement, 4), HEADER_AT.acknowledgement);
  pdu[HEADER_AT.creditOffered] = flow.creditOffered;
  pdu[HEADER_AT.creditAvailable] = flow.creditAvailable;
}

export function encodePdu(type: number, ...body: readonly ArrayLike<number>[]): Uint8Array {
  const pdu = Buffer.concat([new Uint8Array(HEADER_BYTES), ...body.map((part) => Uint8Array.from(part))]);
  writeHeader(viewOf(pdu), 0, pdu.length, type);
  return pdu;
}

/** The data are cut to fit. */
export function encodeError({ code, subcode, data }: IdrpError, maxPduSize: number): Uint8Array {
  return encodePdu(TYPE.error, [code, subcode], data.subarray(0, maxPduSize - HEADER_BYTES - 2));
}

export function encodeRefresh(opcode: number): Uint8Array {
  return encodePdu(TYPE.refresh, [opcode, 0]);
}

/** Returns the OpCode. No optional parameter is defined, so all are passed over (IDRP for IP §5.11). @throws IdrpError */
export function decodeRefresh(body: Uint8Array): number {
  const fields = new PduReader(
    body,
    () => new IdrpError(CODE.refresh, 0, 'the parameters do not fit the PDU'),
  );
  const opcode = fields.number(1);
  if (opcode < REFRESH.request || opcode > REFRESH.end)
    throw pduError('refresh', 'Invalid_OpCode', `the OpCode is ${opcode}`);
  fields.bytes(fields.number(1));
  fields.end();
  return opcode;
}
