/** The state of ERP's explicit routes. */

export interface ErpRouteView {
  readonly name: string;
  readonly hops: readonly { readonly address: string; readonly strict: boolean }[];
  /** Infeasible while any shard avoids it. */
  readonly state: 'feasible' | 'infeasible';
  readonly reason: string | null;
  /** The longest packet, with its ERP header, if a router on the way has reported that. */
  readonly mtu: number | null;
  /** Flows that are set up from end to end. */
  readonly flows: number;
  readonly refusedFlows: number;
  readonly packets: number;
}

function joined(a: ErpRouteView, b: ErpRouteView): ErpRouteView {
  return {
    ...(a.state === 'infeasible' ? a : b),
    mtu: a.mtu && b.mtu ? Math.min(a.mtu, b.mtu) : (a.mtu ?? b.mtu),
    flows: a.flows + b.flows,
    refusedFlows: a.refusedFlows + b.refusedFlows,
    packets: a.packets + b.packets,
  };
}

/** Each shard knows its own flows only. */
export function mergedErpRoutes(shards: readonly (readonly ErpRouteView[])[]): ErpRouteView[] {
  const routes = new Map<string, ErpRouteView>();
  for (const view of shards.flat()) {
    const other = routes.get(view.name);
    routes.set(view.name, other ? joined(other, view) : view);
  }
  return [...routes.values()];
}
