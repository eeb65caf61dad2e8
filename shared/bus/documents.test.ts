import { randomBytes } from 'node:crypto';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { parseConfig } from '../config/load.ts';
import { startNatsServer } from '../nats-server/server.fixture.ts';
import { ControlDocument } from './documents.ts';
import { Member } from './member.ts';

const WAIT = { timeout: 20_000 };
let server;
let members;

beforeEach(async () => {
  server = await startNatsServer();
  members = [];
});

afterEach(async () => {
  await Promise.all(members.map((member) => member.close()));
  await server.stop();
});

function holder() {
  const config = { ...parseConfig('router: { id: 192.0.2.1, asn: 65000 }', 'a.yaml'), nats: server.config };
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const member = new Member(config, `api.${members.length}`, 'api', log);
  members.push(member);
  return { member, log, document: new ControlDocument(member, 'notes', log) };
}

async function holders(count) {
  const all = Array.from({ length: count }, holder);
  await vi.waitFor(() => {
    for (const { member } of all) expect(member.roster.live()).toHaveLength(count);
  }, WAIT);
  return all;
}

test('no change is lost when every holder writes at once', async () => {
  const all = await holders(4);
  const notes = Array.from({ length: 40 }, (_, n) => n);
  await Promise.all(notes.map((n) => all[n % 4].document.update((list = []) => [...list, n])));
  for (const { document, log } of all) {
    expect(document.value.toSorted((a, b) => a - b)).toEqual(notes);
    expect(log.error).not.toHaveBeenCalled();
  }
});

test('a large document outlives its writer and the server', async () => {
  const [writer, other] = await holders(2);
  const bytes = randomBytes(5_000_000);
  const stamp = await writer.document.update(() => bytes);
  await writer.member.close();
  await server.restart();
  await vi.waitFor(() => expect(other.member.introduced).toBe(true), WAIT);
  const { document } = holder();
  expect(document.current).toBe(false);
  await vi.waitFor(() => expect(document.stamp).toEqual(stamp), WAIT);
  expect(bytes.equals(await document.read())).toBe(true);
});

test('an equal value, or a change that throws, makes no revision', async () => {
  const [a, b] = await holders(2);
  const stamp = await a.document.update(() => ({ n: 1 }));
  expect(await b.document.update(() => ({ n: 1 }))).toEqual(stamp);
  await expect(b.document.update(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  expect((await a.document.update(() => ({ n: 2 }))).revision).toBeGreaterThan(stamp.revision);
  expect(b.document.value).toEqual({ n: 2 });
});

test('after a split the earlier change stands, and the other side says what it lost', async () => {
  const a = holder();
  await a.document.update(() => 'first');
  const publish = vi.spyOn(a.member.bus, 'publish').mockImplementation(() => {});
  const b = holder();
  await b.document.update(() => 'second');
  publish.mockRestore();
  await vi.waitFor(() => expect(b.document.value).toBe('first'), WAIT);
  expect(b.log.error).toHaveBeenCalledWith(expect.stringContaining('a change is lost'), expect.anything());
});

test('says so when the bus is down', async () => {
  await server.stop();
  await expect(holder().document.read(50)).rejects.toThrow('the bus is down');
});
