/** The wanted number of partitions. Every actor holds a copy and repeats it, so it needs no store. */
export interface Layout {
  readonly partitions: number;
  /** `rib.partitions`, and when an actor last started or reloaded with it. */
  readonly configured: number;
  readonly configuredAt: number;
  /** When `scale` last overrode that, or 0. */
  readonly scaledAt: number;
}

export function configuredLayout(partitions: number, now: number): Layout {
  return { partitions, configured: partitions, configuredAt: now, scaledAt: 0 };
}

export function scaledLayout(layout: Layout, partitions: number, now: number): Layout {
  return { ...layout, partitions, scaledAt: Math.max(now, layout.scaledAt + 1) };
}

/** `scale` outlives restarts, until the configured number itself changes. */
export function mergeLayouts(a: Layout, b: Layout): Layout {
  if (a.configured !== b.configured)
    return (a.configuredAt - b.configuredAt || a.configured - b.configured) > 0 ? a : b;
  const later = (a.scaledAt - b.scaledAt || a.partitions - b.partitions) > 0 ? a : b;
  return { ...later, configuredAt: Math.max(a.configuredAt, b.configuredAt) };
}
