/** The places of DSR's ports at the edge. Each interface has one, in order, from `firstInterface` on. */
export const PORT = { device: 0, raw: 1, firstInterface: 2 } as const;
