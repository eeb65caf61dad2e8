/** Each name is a file in targets/. The number is how many of its cases `npm test` runs: about half a second's worth. */
export const TARGETS: Readonly<Record<string, number>> = {
  bgp: 10,
  mrt: 200,
  idpr: 2,
  sdrp: 20,
  erp: 20,
  idrp: 5,
  dsr: 10,
  netlink: 100,
  feed: 50,
};
