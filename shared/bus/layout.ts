/** The wanted number of partitions. Every actor holds a copy and repeats it, so it needs no store. */
export interface Layout {
  readonly partitions: number;
  /** `rib.partitions`, and the revision of the configuration that says so. Below 0 if only an actor's own file does. */
  readonly configured: number;
  readonly configuredAt: number;
  /** When `scale` last overrode that, or 0. */
  readonly scaledAt: number;
}

export function configuredLayout(partitions: number, configuredAt: number): Layout {
  return { partitions, configured: partitions, configuredAt, scaledAt: 0 };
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
