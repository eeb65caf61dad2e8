import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { freeEndpoints } from './free-endpoints.ts';

test('a port is not given out again before it is used, and can be listened on', async () => {
  const ports = [];
  // So many random picks from Linux's range would hold several pairs.
  while (ports.length < 400) ports.push((await freeEndpoints(['127.0.0.1']))[0].port);
  expect(new Set(ports).size).toBe(ports.length);
  for (const port of ports) {
    const server = createServer().listen(port, '127.0.0.1');
    await once(server, 'listening');
    await once(server.close(), 'close');
  }
});

test('there are none if one address cannot be listened on', async () => {
  expect(await freeEndpoints(['127.0.0.1', 'fe80::1'])).toBeNull();
});
