import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { locateNatsServer } from './locate.ts';
import { officialRelease, RELEASE_NAME } from './sources.ts';

const ARCHIVE = `${RELEASE_NAME}.tar.gz`;
let root;
beforeEach(() => void (root = mkdtempSync(join(tmpdir(), 'locate '))));
afterEach(() => rmSync(root, { recursive: true }));

function program(path) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), '#!/bin/sh\necho mock\n', { mode: 0o755 });
  return join(root, path);
}

/** A release site on loopback, with `changes` in place of its files. */
async function releaseSite(changes = {}) {
  program(`${RELEASE_NAME}/nats-server`);
  const archive = execFileSync('tar', ['-czf', '-', RELEASE_NAME], { cwd: root });
  const sum = createHash('sha256').update(archive).digest('hex');
  const files = { [ARCHIVE]: archive, SHA256SUMS: `00  other.zip\n${sum}  ${ARCHIVE}\n`, ...changes };
  const server = createServer(({ url }, response) => {
    const body = files[basename(url)];
    response.writeHead(body ? 200 : 404).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return officialRelease(`http://127.0.0.1:${server.address().port}`);
}

function locate(configured, sources = []) {
  const folders = [join(root, 'bin'), join(root, 'sbin')];
  return locateNatsServer(configured, () => {}, { folders, cache: join(root, 'cache'), sources });
}

test('prefers the configured program, then the folders in order', async () => {
  const inSbin = program('sbin/nats-server');
  mkdirSync(join(root, 'bin/nats-server'), { recursive: true });
  expect(await locate(null)).toBe(inSbin);
  const other = program('bin/other');
  expect(await locate(other)).toBe(other);
  expect(await locate('other')).toBe(other);
  await expect(locate(join(root, 'absent'))).rejects.toThrow(/nats\.binary is ".*absent"/);
});

test('fetches once, from the first source that works', async () => {
  const broken = { name: 'apt', unpack: () => Promise.reject(new Error('no such package')) };
  const path = await locate(null, [broken, await releaseSite()]);
  expect(String(execFileSync(path))).toBe('mock\n');
  expect(readdirSync(dirname(path))).toEqual(['nats-server']);
  expect(await locate(null, [broken])).toBe(path);
});

test.each([
  ['does not match its published checksum', { [ARCHIVE]: 'tampered' }],
  ['it has no nats-server-', { SHA256SUMS: '00  other.zip\n' }],
  ['answered 404', { SHA256SUMS: undefined }],
  ['larger than 64 MiB', { [ARCHIVE]: Buffer.alloc(65 * 2 ** 20) }],
])('keeps nothing and gives the install command: %s', async (reason, changes) => {
  const failure = locate(null, [await releaseSite(changes)]);
  await expect(failure).rejects.toThrow(new RegExp(`${reason}.*install nats-server"`));
  expect(readdirSync(join(root, 'cache'), { recursive: true })).toHaveLength(1);
});
