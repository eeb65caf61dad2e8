import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { Member } from '../shared/bus/member.ts';
import { loadConfig } from '../shared/config/load.ts';
import { locateNatsServer } from '../shared/nats-server/locate.ts';
import { startNatsServer } from '../shared/nats-server/server.fixture.ts';
import { freeEndpoints } from '../shared/net/free-endpoints.ts';
import { createLogger } from '../shared/telemetry/log.ts';

const root = mkdtempSync(join(tmpdir(), 'supervisor '));
const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 });
let nats, binary;

beforeAll(async () => {
  [nats, binary] = [await startNatsServer(), await locateNatsServer(null, console.warn)];
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'));
  await build({
    entryPoints: { main: 'test/supervisor.fixture.ts' },
    outdir: root,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    external: ['koffi', 'msgpackr-extract'],
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
});

afterAll(async () => {
  await nats.stop();
  rmSync(root, { recursive: true });
});

const ps = (...words) => spawnSync('ps', words, { encoding: 'utf8' }).stdout;
const alive = (pid) => /^\s*[^Z\s]/.test(ps('-o', 'stat=', '-p', String(pid)));

beforeEach(({ skip }) => skip(!process.env.CI && !alive(process.pid), 'ps is not installed'));

async function occupiedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: server.address().port, release: () => once(server.close(), 'close') };
}

/** Runs `run` in a folder and a process group of its own. With `external`, it uses the server of this file. */
async function launch({ onTestFinished, task }, { external, port, env, crash, flags = [] } = {}) {
  const folder = mkdtempSync(join(root, 'run'));
  const file = join(folder, 'router.yaml');
  const [spare] = await freeEndpoints(['127.0.0.1']);
  const settings = {
    router: { id: '192.0.2.1', asn: 65000, name: `r${task.id.replace(/\W|_/g, '')}` },
    rib: { partitions: 2, spares: 0 },
    api: { listen: `127.0.0.1:${port ?? spare.port}` },
    nats: external ? { servers: [nats.url], token: nats.config.token } : { binary },
  };
  writeFileSync(file, JSON.stringify(settings));
  if (crash) writeFileSync(join(folder, `crash-${crash}`), '');
  const child = spawn(process.execPath, [join(root, 'main.mjs'), 'run', '--config', file, ...flags], {
    cwd: folder,
    detached: true,
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const router = {
    folder,
    pid: child.pid,
    log: '',
    /** Comes only when every process that shares its standard error is gone. */
    closed: once(child, 'close').then(([code]) => code),
    started: () => until(() => expect(router.log).toContain('"started"')),
    /** Process ids by name, as an operator would find them. */
    children() {
      const rows = ps('-A', '-ww', '-o', 'ppid=,pid=,args=').matchAll(/^ *(\d+) +(\d+) (.*)$/gm);
      const own = [...rows].filter(([, parent]) => Number(parent) === child.pid);
      return Object.fromEntries(
        own.map(([, , pid, words]) => [/ actor ([^@\s]+)\S*$/.exec(words)?.[1] ?? 'nats', +pid]),
      );
    },
    async observer() {
      const member = new Member(await loadConfig(file), 'observer', 'api', createLogger('observer', 'error'));
      onTestFinished(() => member.close());
      const actors = async () => {
        const views = await member.ask(member.roster.live('supervisor')[0].id, 'actors', null);
        return Object.fromEntries(views.map((view) => [view.name.split('@')[0], view]));
      };
      return { member, actors };
    },
  };
  child.stderr.on('data', (text) => (router.log += text));
  return router;
}

describe('stopping', () => {
  test.for([
    ['SIGTERM', (pid) => process.kill(pid, 'SIGTERM')],
    ['Ctrl-C', (pid) => process.kill(-pid, 'SIGINT')],
  ])('%s ends the edge first, and then even a stopped child', async ([, signal], context) => {
    const router = await launch(context);
    await router.started();
    const children = router.children();
    expect(Object.keys(children).sort()).toEqual(['api', 'edge', 'nats', 'rib.0', 'rib.1']);
    process.kill(children['rib.0'], 'SIGSTOP');
    process.kill(children.nats, 'SIGSTOP');
    signal(router.pid);
    expect(await router.closed).toBe(0);
    expect(Object.values(children).filter(alive)).toEqual([]);
    expect(router.log.split('\n').find((line) => line.includes('"stopping"'))).toContain('"edge"');
    expect(router.log).not.toContain('restarting');
  });

  test('SIGTERM in the middle of the start is a success too', async (context) => {
    const router = await launch(context);
    await vi.waitFor(() => expect(router.children()).toHaveProperty('nats'), {
      timeout: 60_000,
      interval: 5,
    });
    process.kill(router.pid, 'SIGTERM');
    expect(await router.closed).toBe(0);
  });

  test.for([
    ['the tools of this machine', {}],
    ['no setpriv', { PATH: root }],
  ])('children do not outlive kill -9, with %s', async ([, env], context) => {
    const router = await launch(context, { env });
    await router.started();
    const pids = Object.values(router.children());
    expect(pids.filter(alive)).toHaveLength(5);
    process.kill(router.pid, 'SIGKILL');
    await until(() => expect(pids.filter(alive)).toEqual([]));
  });
});

describe('starting', () => {
  test('a refusal stops everything with one sentence', async (context) => {
    const { port, release } = await occupiedPort();
    context.onTestFinished(release);
    const router = await launch(context, { port });
    expect(await router.closed).toBe(1);
    expect(router.log.split('\n').filter((line) => line && !line.startsWith('{'))).toEqual([
      `mirrorball: Port ${port} is in use.`,
    ]);
  });

  test('a child that never gets started ends the run', async (context) => {
    const router = await launch(context, { crash: 'api' });
    expect(await router.closed).toBe(1);
    expect(router.log).toContain('mirrorball: api keeps dying as it starts (exit code 1).');
  });

  test('a single actor needs nats.servers', async (context) => {
    const router = await launch(context, { flags: ['--role', 'rib'] });
    expect(await router.closed).toBe(1);
    expect(router.log).toMatch(/^mirrorball: --role needs a bus .* set nats\.servers in .*\n$/);
  });

  test('a single actor joins under its role, host and pid, and leaves on SIGTERM', async (context) => {
    const router = await launch(context, { external: true, flags: ['--role', 'rib'] });
    const { member } = await router.observer();
    await until(() =>
      expect(member.roster.live('rib')[0].name).toBe(`rib.${member.self.host}.${router.pid}`),
    );
    expect(router.children()).toEqual({});
    process.kill(router.pid, 'SIGTERM');
    expect(await router.closed).toBe(0);
  });
});

describe('supervising', () => {
  test('the embedded server comes back where its clients look for it', async (context) => {
    const router = await launch(context);
    await router.started();
    process.kill(router.children().nats, 'SIGKILL');
    await until(() => expect(router.log).toContain('the bus is back'));
    expect(router.log).not.toMatch(/[0-9a-f]{64}/);
  });

  test('a dead child is replaced and reported, and a crash loop shows', async (context) => {
    const router = await launch(context, { external: true });
    const { member, actors } = await router.observer();
    await until(async () => expect((await actors())['rib.1'].state).toBe('serving'));
    const victim = await until(
      () => member.roster.live('rib').find(({ name }) => name.startsWith('rib.1@')).id,
    );
    writeFileSync(join(router.folder, 'crash-rib'), '');
    process.kill(router.children()['rib.1'], 'SIGKILL');
    await until(async () =>
      expect((await actors())['rib.1']).toMatchObject({
        state: 'backoff',
        pid: null,
        lastExit: 'exit code 1',
        restarts: expect.toSatisfy((restarts) => restarts > 4),
      }),
    );
    expect(member.roster.isDead(victim)).toBe(true);
    expect(router.log).toContain('killed by SIGKILL');
    rmSync(join(router.folder, 'crash-rib'));
    await until(async () => expect((await actors())['rib.1'].state).toBe('serving'));
    const views = await actors();
    expect(views['rib.1'].restarts).toBeGreaterThan(4);
    expect(views['rib.0']).toMatchObject({ restarts: 0, lastExit: null });
  });

  test('a frozen child is replaced, but none for a stall of the supervisor', async (context) => {
    const router = await launch(context, { external: true });
    const { actors } = await router.observer();
    await router.started();
    const before = router.children();
    process.kill(-Number(router.pid), 'SIGSTOP');
    await sleep(7000);
    for (const pid of [router.pid, before.edge, before.api, before['rib.1']]) process.kill(pid, 'SIGCONT');
    await until(async () =>
      expect((await actors())['rib.0']).toMatchObject({
        restarts: 1,
        lastExit: 'killed after 6 s without an answer',
      }),
    );
    expect(alive(before['rib.0'])).toBe(false);
    expect(router.children()).toEqual({ ...before, 'rib.0': expect.any(Number) });
  });

  test('the number of partition processes follows scale', async (context) => {
    const router = await launch(context, { external: true });
    const { member, actors } = await router.observer();
    await until(actors);
    for (const count of [3, 1]) {
      member.scale(count);
      await until(async () => {
        const ribs = Object.values(await actors()).filter(({ role }) => role === 'rib');
        expect(ribs.map(({ partition }) => partition?.count)).toEqual(Array(count).fill(count));
        expect(Object.keys(router.children())).toHaveLength(count + 2);
      });
    }
    expect(router.log).not.toContain('restarting');
  });
});
