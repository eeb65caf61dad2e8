/** Who may make which request. These checks come before routing, so that no route can forget them. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { parseAddress, parseEndpoint } from '../../shared/net/address.ts';
import { bodyTooLarge, maxBodyBytes, Refusal } from './refusal.ts';

export interface AccessRules {
  /** Whether only this host can reach the listener. */
  readonly loopback: boolean;
  readonly hosts: readonly string[];
  readonly token: string | null;
  readonly protectReads: boolean;
}

type Request = Pick<IncomingMessage, 'method' | 'url' | 'headers'>;

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function hasToken({ headers }: Request, token: string | null): boolean {
  const [, offered] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  return token !== null && offered !== undefined && timingSafeEqual(digest(offered), digest(token));
}

/** A web page can point its own name at this address (DNS rebinding), but cannot make its Host an address. */
function isOurs(hostHeader: string, { hosts }: AccessRules): boolean {
  const host = parseEndpoint(hostHeader, 0)?.host.replace(/\.$/, '');
  return (
    host !== undefined && (parseAddress(host) !== undefined || host === 'localhost' || hosts.includes(host))
  );
}

function tokenRefusal(request: Request, rules: AccessRules): Refusal | undefined {
  const reads = request.method === 'GET' || request.method === 'HEAD';
  if (reads && !rules.protectReads) return undefined;
  if (rules.token !== null) {
    const problem = request.headers.authorization ? 'The token is wrong' : 'This call needs the token';
    return new Refusal(
      'unauthorized',
      `${problem}: send the value of api.token as "Authorization: Bearer TOKEN".`,
    );
  }
  if (rules.loopback) return undefined;
  return new Refusal('forbidden', 'The API listens beyond loopback, so changes need a token: set api.token.');
}

export function refusalOf(request: Request, rules: AccessRules): Refusal | undefined {
  const { host = '', origin, 'content-length': length } = request.headers;
  const trusted = hasToken(request, rules.token);
  if (!trusted && !isOurs(host.toLowerCase(), rules)) {
    return new Refusal(
      'forbidden',
      'The API is not known by this host name: use its address, or add the name to api.hosts.',
    );
  }
  if (origin !== undefined && origin.toLowerCase().replace(/^https?:\/\//, '') !== host.toLowerCase()) {
    return new Refusal('forbidden', 'A page from another origin may not call the API.');
  }
  const refusal = trusted ? undefined : tokenRefusal(request, rules);
  return refusal ?? (Number(length) > maxBodyBytes(request.url) ? bodyTooLarge(request.url) : undefined);
}
