import { expect, test } from 'vitest';
import { Namespace, whyNoNamespaces } from '../namespace.ts';

const why = whyNoNamespaces();
const url = (name) => JSON.stringify(new URL(name, import.meta.url).href);

/** Each request adds a route through a gateway that is not there. */
const SCRIPT = `
import { RouteBatch, routeTemplate } from ${url('route-batch.ts')};
import { NetlinkSocket } from ${url('socket.ts')};
const [socket, batch] = [new NetlinkSocket(0), new RouteBatch()];
const hops = [{ link: 1, gateway: Uint8Array.of(192, 0, 2, 1) }];
const template = routeTemplate({ table: 254, protocol: 179, metric: 1 }, 4, hops);
batch.add('add', template, new DataView(Uint8Array.of(8, 10, 0, 0, 0).buffer), 4);
const request = Buffer.from(batch.take());
const outcomes = [3000, 1].map((count) => {
  try {
    return socket.execute(Buffer.concat(Array(count).fill(request))).map(({ error }) => error.message);
  } catch (error) {
    return error.code;
  }
});
console.log(JSON.stringify(outcomes));`;

test("a refusal comes in the kernel's words, and none is left over from an overrun", ({
  skip,
  onTestFinished,
}) => {
  skip(Boolean(why), why);
  const namespace = new Namespace('netlink');
  onTestFinished(() => namespace.remove());
  const [flood, single] = JSON.parse(namespace.run([process.execPath, '--input-type=module', '-e', SCRIPT]));
  // With a larger net.core.rmem_default, all of them fit.
  expect(flood === 'ENOBUFS' || flood.length === 3000).toBe(true);
  expect(single).toEqual([expect.stringMatching(/failed with E\w+: \w+ /)]);
});
