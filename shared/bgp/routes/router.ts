import type { RouterConfig } from '../../config/model.ts';
import { parseIdentifier } from '../../net/address.ts';

/** Who we are. Identifiers are signed 32-bit numbers, as they are read from attributes. */
export interface Router {
  readonly asn: number;
  /** The AS that external peers see: that of our confederation, if we are in one. */
  readonly publicAsn: number;
  readonly id: number;
  readonly clusterId: number;
}

export function routerOf({ asn, id, clusterId, confederation }: RouterConfig): Router {
  return {
    asn,
    publicAsn: confederation?.id ?? asn,
    id: parseIdentifier(id)! | 0,
    clusterId: parseIdentifier(clusterId)! | 0,
  };
}
