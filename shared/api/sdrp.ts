/** The state of SDRP's source routes. */

export interface SdrpRouteView {
  readonly name: string;
  /** The Source Route Identifier in its packets. */
  readonly id: number;
  readonly strict: boolean;
  readonly hops: readonly string[];
  /** A route is used unless it is infeasible. */
  readonly state: 'feasible' | 'unconfirmed' | 'infeasible';
  readonly reason: string | null;
  /** The longest payload, if that is configured or has been learnt. */
  readonly mtu: number | null;
  readonly refusedFlows: number;
  readonly packets: number;
}

/** Shards share what they learn, but each counts its own packets. */
export function mergedSdrpRoutes(shards: readonly (readonly SdrpRouteView[])[]): SdrpRouteView[] {
  const routes = new Map<string, SdrpRouteView>();
  for (const view of shards.flat()) {
    const other = routes.get(view.name);
    const worse = other?.state === 'infeasible' ? other : view;
    routes.set(view.name, { ...worse, packets: view.packets + (other?.packets ?? 0) });
  }
  return [...routes.values()];
}
