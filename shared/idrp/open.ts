/** The OPEN PDU (ISO 10747 §6.2 and §7.20.2, IDRP for IP §5.7 and §5.10). */
import { MIN_PDU_SIZE } from '../config/idrp-model.ts';
import { formatRdi, type Rdi } from '../net/domain-identifier.ts';
import { CODE, IdrpError, pduError } from './error.ts';
import { encodeRdiList, encodeRdis, PduReader, octets } from './fields.ts';
import { encodePdu, TYPE } from './pdu.ts';
import { AUTHENTICATION_CODES } from './validation.ts';

const VERSION = 1;
const AUTHENTICATION_INFORMATION = 1;
const MIN_HOLD_TIME = 3;

export interface Open {
  readonly holdTime: number;
  readonly maxPduSize: number;
  readonly domain: Rdi;
  readonly confederations: readonly Rdi[];
  readonly authenticationCode: number;
}

export function encodeOpen({
  holdTime,
  maxPduSize,
  domain,
  confederations,
  authenticationCode,
}: Open): Uint8Array {
  const parameters =
    authenticationCode === AUTHENTICATION_CODES.checksum
      ? []
      : [0, AUTHENTICATION_INFORMATION, 1, authenticationCode];
  return encodePdu(
    TYPE.open,
    [VERSION, ...octets(holdTime, 2), ...octets(maxPduSize, 2)],
    encodeRdis([domain]),
    encodeRdiList(confederations),
    [...octets(parameters.length, 2), ...parameters],
  );
}

function malformed(): IdrpError {
  return new IdrpError(CODE.open, 0, 'the fields of the OPEN do not fit its length');
}

function authenticationCodeIn(parameters: PduReader): number {
  let code: number = AUTHENTICATION_CODES.checksum;
  while (parameters.more) {
    const [, type] = parameters.bytes(2);
    const value = parameters.bytes(parameters.number(1));
    if (type !== AUTHENTICATION_INFORMATION)
      throw pduError('open', 'Unsupported_Optional_Parameter', `parameter ${type} is unknown`);
    code = new PduReader(value, malformed).number(1);
  }
  if (code < AUTHENTICATION_CODES.checksum || code > AUTHENTICATION_CODES.password)
    throw pduError('open', 'Unsupported_Authentication_Code', `authentication type ${code} is unknown`);
  return code;
}

/** @throws IdrpError */
export function decodeOpen(body: Uint8Array): Open {
  const fields = new PduReader(body, malformed);
  const version = fields.number(1);
  if (version !== VERSION)
    throw pduError(
      'open',
      'Unsupported_Version_Number',
      `the version is ${version}`,
      octets(Math.min(VERSION, version), 2),
    );
  const [holdTime, maxPduSize, domain, confederations] = [
    fields.number(2),
    fields.number(2),
    fields.rdi(),
    fields.rdis(),
  ];
  const parameters = new PduReader(fields.bytes(fields.number(2)), malformed);
  fields.end();
  if (maxPduSize < MIN_PDU_SIZE)
    throw pduError(
      'open',
      'Bad_Max_PDU_Size',
      `the maximum PDU size is ${maxPduSize}`,
      octets(maxPduSize, 2),
    );
  if (holdTime > 0 && holdTime < MIN_HOLD_TIME)
    throw pduError('open', 'Unacceptable_Hold_Time', `the hold time is ${holdTime} s`);
  return {
    holdTime,
    maxPduSize,
    domain,
    confederations,
    authenticationCode: authenticationCodeIn(parameters),
  };
}

/** @throws IdrpError if the peer is not the one that was configured. */
export function checkOpen(theirs: Open, ours: Open, expected: Rdi): void {
  const { domain, confederations, authenticationCode } = theirs;
  if (authenticationCode !== ours.authenticationCode)
    throw pduError(
      'open',
      'Authentication_Failure',
      `the peer has authentication type ${authenticationCode}, not ${ours.authenticationCode}`,
    );
  if (domain !== expected)
    throw pduError(
      'open',
      'Bad_Peer_RD',
      `the peer is in ${formatRdi(domain)}, not ${formatRdi(expected)}`,
      encodeRdis([domain]),
    );
  if (domain === ours.domain && confederations.toSorted().join() !== ours.confederations.toSorted().join())
    throw pduError(
      'open',
      'RDC_Mismatch',
      'the peer is in our domain, but not in the same confederations',
      encodeRdiList(confederations),
    );
}
