/** ROUTE-REFRESH (RFC 2918), with the markers of RFC 7313. */
import type { Family } from '../net/family.ts';
import { encodeMessage, ROUTE_REFRESH } from './header.ts';

export const REFRESH_REQUEST = 0;
export const BEGIN_OF_REFRESH = 1;
export const END_OF_REFRESH = 2;

export function encodeRouteRefresh({ afi, safi }: Family, subtype: number): Uint8Array {
  return encodeMessage(ROUTE_REFRESH, [afi >> 8, afi & 0xff, subtype, safi]);
}
