/** ERP's settings. Times are in seconds. */
import type { SourceRoutingSettings } from './source-routing-model.ts';

export interface ErpHop {
  readonly address: string;
  readonly strict: boolean;
}

export interface ErpRoute {
  readonly name: string;
  readonly hops: readonly ErpHop[];
  readonly reportErrors: boolean;
  readonly onFailure: 'discard' | 'forward';
  readonly setup: boolean;
  readonly nesting: number;
}

export interface ErpIdentity {
  readonly address: string;
  /** The RDI of its domain and the RDCIs of its confederations. */
  readonly memberOf: readonly string[];
}

export interface ErpNeighbor extends ErpIdentity {
  /** Its address on the subnet that it shares with this router. */
  readonly via: string;
}

export interface ErpConfig extends SourceRoutingSettings, ErpIdentity {
  readonly domains: readonly { readonly asn: number; readonly identifier: string }[];
  readonly neighbors: readonly ErpNeighbor[];
  readonly routes: readonly ErpRoute[];
  readonly nest: readonly { readonly toward: readonly string[]; readonly routes: readonly string[] }[];
  readonly flows: { readonly limit: number; readonly lifetime: number };
}
