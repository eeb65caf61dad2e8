import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runCommand, signalProcess, whyNoNamespaces } from '../shared/linux/namespace.ts';

const reason = whyNoNamespaces() ?? (spawnSync('ping', ['-V']).status === 0 ? null : 'ping is not installed');

function start(story, ...flags) {
  const folder = mkdtempSync(join(tmpdir(), 'lab-test-'));
  const [file, pcap] = [join(folder, 'lab.yaml'), join(folder, 'links.pcap')];
  writeFileSync(file, `routers: { a: {}, b: {} }\nlinks: [[a, b]]\nstory: ${story}\n`);
  const child = spawn(process.execPath, ['dist/mirrorball.js', 'lab', file, '--pcap', pcap, ...flags], {
    env: { ...process.env, TMPDIR: folder },
  });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
    rmSync(folder, { recursive: true });
  });
  const namespaces = () =>
    runCommand(['ip', 'netns']).match(new RegExp(`mirrorball-${child.pid}-\\S+`, 'g')) ?? [];
  const lab = { child, folder, pcap, closed, namespaces, output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (lab.output += text));
  return lab;
}

test('a false story exits with 1, and leaves nothing behind', async ({ skip }) => {
  if (reason) skip(reason);
  const lab = start('[{ ping: [a, b], path: [a, b], within: 100 }, { ping: [a, b], path: [a], within: 1 }]');
  expect(await lab.closed).toEqual([1, null]);
  expect(lab.output).toContain('ok    ping a to b: a > b, IP protocol 1, answered');
  expect(lab.output).toContain('The story did not hold at step 2: the path should be a.');
  expect(lab.namespaces()).toEqual([]);
  expect(readdirSync(lab.folder).toSorted()).toEqual(['lab.yaml', 'links.pcap']);
  const hostToHost = Buffer.of(10, 1, 0, 2, 10, 2, 0, 2);
  expect(readFileSync(lab.pcap).includes(hostToHost)).toBe(true);
});

test('a lab that is kept stays up until Ctrl-C, which ends every process', async ({ skip }) => {
  if (reason) skip(reason);
  const lab = start('[{ ask: a, command: show peers, prints: 10.0.1.2, within: 100 }]', '--keep');
  await expect.poll(() => lab.output, { timeout: 100_000 }).toContain('stays up until Ctrl-C');
  expect(lab.namespaces()).toHaveLength(4);
  const pids = lab
    .namespaces()
    .flatMap((name) => runCommand(['ip', 'netns', 'pids', name]).match(/\d+/g) ?? []);
  expect(pids.length).toBeGreaterThan(2);
  lab.child.kill('SIGINT');
  expect(await lab.closed).toEqual([0, null]);
  expect(lab.namespaces()).toEqual([]);
  await expect.poll(() => pids.filter((pid) => signalProcess(Number(pid), 0))).toEqual([]);
});
