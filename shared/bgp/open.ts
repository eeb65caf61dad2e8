/** OPEN (RFC 4271 §4.2), with the extended parameters of RFC 9072. */
import { viewOf } from '../net/bytes.ts';
import {
  type Capabilities,
  decodeCapabilities,
  encodeCapabilities,
  malformedOpen,
  uint16,
  uint32,
} from './capabilities.ts';
import { encodeMessage, OPEN } from './header.ts';
import {
  NotificationError,
  OPEN_MESSAGE_ERROR,
  UNSUPPORTED_OPTIONAL_PARAMETER,
  UNSUPPORTED_VERSION_NUMBER,
} from './notification.ts';

export interface Open {
  /** The two-octet field. A four-octet number is among the capabilities. */
  readonly myAs: number;
  readonly holdTime: number;
  readonly id: number;
  readonly capabilities: Capabilities;
}

const VERSION = 4;
const MY_AS_AT = 1;
const HOLD_TIME_AT = 3;
const ID_AT = 5;
const PARAMETERS_LENGTH_AT = 9;
const PARAMETERS_AT = 10;
const EXTENDED_LENGTH_AT = 11;
const EXTENDED_PARAMETERS_AT = 13;
const CAPABILITIES_PARAMETER = 2;
const EXTENDED = 255;

function encodeParameters(capabilities: number[]): number[] {
  const size = capabilities.length;
  if (size === 0) return [0];
  if (size + 2 <= 0xff) return [size + 2, CAPABILITIES_PARAMETER, size, ...capabilities];
  return [EXTENDED, EXTENDED, ...uint16(size + 3), CAPABILITIES_PARAMETER, ...uint16(size), ...capabilities];
}

export function encodeOpen({ myAs, holdTime, id, capabilities }: Open): Uint8Array {
  const parameters = encodeParameters(encodeCapabilities(capabilities));
  return encodeMessage(OPEN, [VERSION, ...uint16(myAs), ...uint16(holdTime), ...uint32(id), ...parameters]);
}

function decodeParameters(body: Uint8Array): Capabilities {
  const extended = body[PARAMETERS_LENGTH_AT] !== 0 && body[PARAMETERS_AT] === EXTENDED;
  const lengthBytes = extended ? 2 : 1;
  const lengthAt = (at: number): number => {
    if (at + lengthBytes > body.length) throw malformedOpen('the optional parameters are cut off');
    return extended ? viewOf(body).getUint16(at) : body[at]!;
  };
  let at = extended ? EXTENDED_PARAMETERS_AT : PARAMETERS_AT;
  if (at + lengthAt(extended ? EXTENDED_LENGTH_AT : PARAMETERS_LENGTH_AT) !== body.length) {
    throw malformedOpen('the length of the optional parameters does not match that of the message');
  }
  const capabilities: Capabilities = {};
  while (at < body.length) {
    const type = body[at]!;
    const start = at + 1 + lengthBytes;
    at = start + lengthAt(at + 1);
    if (at > body.length) throw malformedOpen(`optional parameter ${type} runs past the end of the message`);
    if (type !== CAPABILITIES_PARAMETER) {
      throw new NotificationError(
        OPEN_MESSAGE_ERROR,
        UNSUPPORTED_OPTIONAL_PARAMETER,
        `optional parameter ${type} is unknown`,
      );
    }
    decodeCapabilities(body.subarray(start, at), capabilities);
  }
  return capabilities;
}

/**
 * Reads a body whose least length the framer has checked. Whether its values are acceptable is for `negotiate`.
 * @throws NotificationError
 */
export function decodeOpen(body: Uint8Array): Open {
  if (body[0] !== VERSION) {
    const reason = `the peer speaks BGP version ${body[0]}, not ${VERSION}`;
    throw new NotificationError(
      OPEN_MESSAGE_ERROR,
      UNSUPPORTED_VERSION_NUMBER,
      reason,
      Uint8Array.from(uint16(VERSION)),
    );
  }
  const view = viewOf(body);
  return {
    myAs: view.getUint16(MY_AS_AT),
    holdTime: view.getUint16(HOLD_TIME_AT),
    id: view.getUint32(ID_AT),
    capabilities: decodeParameters(body),
  };
}
