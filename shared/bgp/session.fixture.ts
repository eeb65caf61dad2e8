/** Messages written out by hand, so that tests do not check our encoders against themselves. */
import { parseConfig } from '../config/load.ts';

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const digits = (value, bytes) => value.toString(16).padStart(2 * bytes, '0');
const sized = (text) => digits(hex(text).length, 1) + text;

export const message = (type, body = '') =>
  hex('ff'.repeat(16) + digits(19 + hex(body).length, 2) + digits(type, 1) + body);

export const KEEPALIVE = message(4);
export const END_OF_RIB = message(2, '0000 0000');
/** Graceful restart for IPv4 unicast, 120 s, without and with the N bit. */
export const RESTART = '4006 0078 0001 01 80';
export const RESTART_N = '4006 4078 0001 01 80';

export function open({ version = 4, asn = 65000, hold = 90, id = '0a090909', capabilities = '' } = {}) {
  const parameters = capabilities && `02${sized(capabilities)}`;
  return message(1, digits(version, 1) + digits(asn, 2) + digits(hold, 2) + id + sized(parameters));
}

export const ROUTER = { id: '10.0.0.1', asn: 65000 };
export const LOCAL = { id: 0x0a000001, asn: 65000 };

export function settingsOf(written = {}) {
  const bgp = { groups: { all: { asn: 65000, accept: ['127.0.0.0/8'], ...written } } };
  return parseConfig(JSON.stringify({ router: ROUTER, bgp }), 'test.yaml').bgp.groups[0].settings;
}

/** Such as `6/2`, from a whole NOTIFICATION. */
export const codesOf = (bytes) => `${bytes[19]}/${bytes[20]}`;

/** The code, subcode and data of what a call throws. */
export function faultOf(call) {
  try {
    call();
  } catch (error) {
    if (error.code === undefined) throw error;
    return `${error.code}/${error.subcode} ${Buffer.from(error.data).toString('hex')}`.trim();
  }
  return null;
}
