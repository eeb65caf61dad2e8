import { afterAll, afterEach, beforeAll } from 'vitest';
import { startRouter } from '../support/router.ts';

const CONFIGURATION = `
bgp:
  groups:
    client: { accept: 127.1.0.0/16, reflectorClient: true, addPath: true }
    nonClient: { accept: 127.2.0.0/16 }
    external: { accept: 127.3.0.0/16, asn: external, import: accept, export: accept }
    closed: { accept: 127.4.0.0/16, asn: external }
    bestTwo: { accept: 127.5.0.0/16, reflectorClient: true, addPath: { send: 2 } }
`;
const GROUPS = ['client', 'nonClient', 'external', 'closed', 'bestTwo'];

/** One router for a whole file. Each test has peers of its own, whose addresses and identifiers ascend. */
export function sharedReflector() {
  let [count, peers] = [0, []];
  const lab = {
    router: undefined,
    async join(group = 'client', options = {}) {
      const host = `${++count >> 8}.${count & 0xff}`;
      const asn = /external|closed/.test(group) ? 64_000 + count : 65_000;
      const address = `127.${GROUPS.indexOf(group) + 1}.${host}`;
      const peer = await lab.router.peer({ address, id: `10.9.${host}`, asn, ...options });
      peers.push(peer);
      await peer.hearsEndOfRib();
      return peer;
    },
  };
  beforeAll(async () => {
    lab.router = await startRouter(CONFIGURATION);
  });
  afterEach(async () => {
    for (const peer of peers.splice(0)) peer.close();
    const witness = await lab.join();
    for (const prefix of witness.routes.keys()) await witness.loses(prefix);
  });
  afterAll(() => lab.router.stop());
  return lab;
}
