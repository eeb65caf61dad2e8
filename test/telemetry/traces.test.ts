import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';
import { bgp, clients, expectConnected, prefixes, scrape, total, traceOf } from './router.fixture.ts';

/** Runs `mirrorball trace`, and repeats the change, since nothing tells when the command has begun to wait. */
async function traced(router, prefix, change, ...flags) {
  let round = 0;
  const changes = setInterval(() => change(++round), 200);
  return router.cli('trace', prefix, ...flags).finally(() => clearInterval(changes));
}

describe('with an edge for each peer', () => {
  const settings = { bgp, edge: { sessionsPerProcess: 1 }, telemetry: { sampleRatio: 1 } };
  let router, a, b, c;
  beforeAll(async () => {
    router = await startRouter(settings);
    [a, b, c] = await clients(router, 3);
    await b.settle(a);
    await c.settle(a);
  });
  afterAll(() => router.stop());

  test('a change is one trace, which ends with the last write of any edge', async () => {
    a.announce('10.1.0.0/16');
    const { spans, startMs, durationMs, error } = await traceOf(router, 'update', { prefix: '10.1.0.0/16' });
    expectConnected(spans);
    const writes = spans.filter(({ name }) => name === 'write');
    expect(writes.map(({ attributes }) => attributes['peer.slowest'])).toEqual(
      expect.arrayContaining([b.address, c.address]),
    );
    expect(new Set(writes.map(({ pid }) => pid)).size).toBeGreaterThanOrEqual(3);
    expect(Math.max(...writes.map((span) => span.startMs + span.durationMs))).toBeCloseTo(
      startMs + durationMs,
      1,
    );
    expect(error).toBeNull();
  });

  test('changes that alter nothing still end their traces', async () => {
    b.announce('10.1.0.0/16', { localPref: 1 });
    const loser = await traceOf(router, 'update', { prefix: '10.1.0.0/16', peer: b.address });
    expect(
      loser.spans.filter(({ name }) => name === 'write').map(({ attributes }) => attributes.writes),
    ).toEqual(expect.not.arrayContaining([1]));
    expect(loser.spans.map(({ name }) => name)).toContain('decision');
    b.withdraw('10.99.0.0/16');
    const unknown = await traceOf(router, 'update', { prefix: '10.99.0.0/16' });
    expect(unknown.spans.map(({ name }) => name)).toEqual(['update', 'receive']);
  });

  test('a peer coming and going is traced with its counts, and the log names the traces', async () => {
    const d = await router.peer({ address: '127.1.0.9', gracefulRestart: { time: 0 } });
    d.announce(prefixes(3000));
    d.endOfRib();
    const up = await traceOf(router, 'peer up', { peer: d.address, 'paths.received': 3000, 'paths.sent': 1 });
    await until(() => expect(b.routes.size).toBe(3001));
    d.close();
    const down = await traceOf(router, 'peer down', { peer: d.address, 'paths.withdrawn': 3000 });
    expect(down.spans[0].attributes['peer.slowest']).toMatch(/^127\.1\.0\.[123]$/);
    for (const trace of [up, down]) {
      expectConnected(trace.spans);
      expect(router.logs).toContainEqual(
        expect.objectContaining({ peer: d.address, traceId: trace.traceId }),
      );
      expect(await router.get(`/v1/traces/${trace.traceId}`)).toEqual(trace);
    }
  });

  test('a reload is one trace across the edges', async () => {
    const mute = { ...bgp.groups.clients, export: 'reject' };
    router.configure({ ...settings, bgp: { groups: { clients: mute } } });
    expect((await router.cli('reload')).code).toBe(0);
    const { spans, traceId, error } = await traceOf(router, 'reload', { 'paths.accepted': 2 });
    expectConnected(spans);
    expect(error).toBeNull();
    expect(spans.filter(({ name }) => name === 'reconfigure')).toHaveLength(spans[0].attributes.edges);
    // Each of two peers is sent one withdrawal.
    expect(spans[0].attributes).toMatchObject({
      'bytes.sent': 2 * 26,
      'peer.slowest': expect.stringMatching(/[23]$/),
    });
    expect(router.logs).toContainEqual(
      expect.objectContaining({ message: 'applied the configuration', traceId }),
    );
  });

  test("a partition's recovery is one trace, and a change that it held up still ends", async () => {
    const ribs = (await router.actors()).filter(({ role }) => role === 'rib');
    const since = Date.now();
    for (const { pid } of ribs) process.kill(pid, 'SIGSTOP');
    a.announce('10.2.0.0/16');
    await until(async () =>
      expect((await router.get('/v1/feeds')).feeds.some(({ lagSeconds }) => lagSeconds > 0)).toBe(true),
    );
    for (const { pid } of ribs) process.kill(pid, 'SIGKILL');
    const update = await traceOf(router, 'update', { prefix: '10.2.0.0/16' });
    expect(update.error).toBeNull();
    expectConnected(update.spans);
    await until(async () => {
      const { traces } = await router.get('/v1/traces?name=partition%20recovery');
      const roots = traces.filter(({ startMs }) => startMs > since).map(({ spans }) => spans[0].attributes);
      expect(roots.reduce((sum, { paths }) => sum + paths, 0)).toBe(3);
    });
  });
});

describe('with sampling off', () => {
  let router, a, b;
  beforeAll(async () => {
    router = await startRouter({ bgp, telemetry: { sampleRatio: 0 } });
    [a, b] = await clients(router, 2);
  });
  afterAll(() => router.stop());

  test('convergence is still measured', async () => {
    a.announce('10.1.0.0/16');
    await until(async () =>
      expect(total(await scrape(router), 'mirrorball_convergence_seconds_count')).toBe(1),
    );
    expect((await router.get('/v1/traces')).traces).toEqual([]);
  });

  test('trace prints the waterfall of the next change', async () => {
    const { code, stdout } = await traced(router, '2001:DB8:0::/48', (med) =>
      a.announce('2001:db8::/48', { med }),
    );
    expect(code).toBe(0);
    expect(stdout).toMatch(/^Trace [0-9a-f]{32}: converged in [\d.]+ m?s\nupdate .*prefix=2001:db8::\/48/);
    expect(stdout).toMatch(/decision +rib\.\d[^]*write +edge .*█.*peer.slowest=127.1.0.2/);
  });

  test('trace ends for a route that import refuses', async () => {
    const looped = (med) => a.announce('10.3.0.0/16', { med, clusterList: ['10.0.0.1'] });
    const { stdout } = await traced(router, '10.3.0.0/16', looped, '--json');
    expect(JSON.parse(stdout).spans.map(({ name }) => name)).toEqual(['update', 'receive', 'import policy']);
  });

  test('trace ignores other prefixes, and refuses what is not a prefix', async () => {
    const other = await traced(
      router,
      '10.4.0.0/16',
      (med) => a.announce('10.4.0.0/17', { med }),
      '--timeout',
      '1',
    );
    expect(other).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('within 1 s') });
    expect((await router.cli('trace', '10.4.0.1/16')).stderr).toContain('host bits');
  });

  test('a trace lasts until a peer that had stopped reading has been written to, and names it', async () => {
    const [c] = await clients(router, 1, 3);
    await c.hearsEndOfRib();
    b.socket.pause();
    // Far more than the kernel's buffers hold.
    const other = [{ flags: 0xc0, type: 200, value: '00'.repeat(3800) }];
    for (const [med, prefix] of prefixes(4000).entries()) a.announce(prefix, { med, other });
    await c.settle(a);
    const watch = async () => {
      const init = {
        method: 'PUT',
        headers: { 'content-type': 'application/json' },
        body: '{"prefix":"10.5.0.0/16"}',
      };
      return (await (await router.fetch('/v1/trace-watches/slow', init)).json()).trace;
    };
    await watch();
    a.announce('10.5.0.0/16');
    await c.hears('10.5.0.0/16');
    expect(await watch()).toBeNull();
    b.socket.resume();
    await until(async () => expect((await watch()).spans[0].attributes['peer.slowest']).toBe(b.address));
  });
});
