/** ROUTE-REFRESH (RFC 2918), with the markers of RFC 7313. */
import { viewOf } from '../net/bytes.ts';
import { type Family, familyOf } from '../net/family.ts';
import { badMessageLength } from './framer.ts';
import { encodeMessage, HEADER_BYTES, ROUTE_REFRESH } from './header.ts';
import type { Negotiated } from './negotiated.ts';
import { INVALID_MESSAGE_LENGTH, NotificationError, ROUTE_REFRESH_MESSAGE_ERROR } from './notification.ts';

export const REFRESH_REQUEST = 0;
export const BEGIN_OF_REFRESH = 1;
export const END_OF_REFRESH = 2;

export function encodeRouteRefresh({ afi, safi }: Family, subtype: number): Uint8Array {
  return encodeMessage(ROUTE_REFRESH, [afi >> 8, afi & 0xff, subtype, safi]);
}

const SUBTYPE_AT = 2;
const SAFI_AT = 3;
const BODY_BYTES = 4;

export type RouteRefresh =
  { readonly family: Family; readonly subtype: number } | { readonly ignored: string };

/** @throws NotificationError for a wrong length. */
export function decodeRouteRefresh(body: Uint8Array, negotiated: Negotiated): RouteRefresh {
  const enhanced = negotiated.enhancedRouteRefresh;
  // Without RFC 7313 the octet is reserved, and ignored.
  const subtype = enhanced ? (body[SUBTYPE_AT] ?? REFRESH_REQUEST) : REFRESH_REQUEST;
  if (subtype > END_OF_REFRESH) return { ignored: `ROUTE-REFRESH has the unknown subtype ${subtype}` };
  if (body.length !== BODY_BYTES) {
    if (!enhanced) throw badMessageLength(HEADER_BYTES + body.length, ROUTE_REFRESH);
    throw new NotificationError(
      ROUTE_REFRESH_MESSAGE_ERROR,
      INVALID_MESSAGE_LENGTH,
      `ROUTE-REFRESH has a body of ${body.length} bytes instead of ${BODY_BYTES}`,
      encodeMessage(ROUTE_REFRESH, body),
    );
  }
  const [afi, safi] = [viewOf(body).getUint16(0), body[SAFI_AT]!];
  const family = familyOf(afi, safi);
  if (family && negotiated.families.some((each) => each.family === family)) return { family, subtype };
  return { ignored: `ROUTE-REFRESH names AFI ${afi}, SAFI ${safi}, which was not negotiated` };
}
