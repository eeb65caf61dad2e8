import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { whyNoNamespaces } from '../shared/linux/namespace.ts';

const run = promisify(execFile);
const missing = Object.entries({ ping: '-V', nft: '-v', tshark: '-v' }).find(
  ([program, flag]) => spawnSync(program, [flag]).status !== 0,
);
const reason = whyNoNamespaces() ?? (missing && `${missing[0]} is not installed`);

test(
  "tshark reads every packet of the lab's capture as DSR",
  { timeout: 300_000 },
  async ({ skip, signal }) => {
    if (reason) skip(reason);
    const folder = mkdtempSync(join(tmpdir(), 'dsr-lab-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const pcap = join(folder, 'air.pcap');
    const lab = await run(process.execPath, ['dist/mirrorball.js', 'lab', 'dsr', '--pcap', pcap], { signal });
    expect(lab.stdout).toContain('The story held.');
    const fields = ['frame.protocols', '_ws.malformed', 'dsr.option.type'].flatMap((field) => ['-e', field]);
    // The transfer is random data, on a port that tshark would take for HTTP.
    const { stdout } = await run('tshark', [
      '-r',
      pcap,
      '-d',
      'tcp.port==8080,data',
      '-T',
      'fields',
      ...fields,
    ]);
    const rows = stdout.match(/.+/g).map((line) => line.split('\t'));
    expect(rows.filter(([layers, malformed]) => !layers.startsWith('raw:ip:dsr') || malformed)).toEqual([]);
    expect(rows.map(([layers]) => layers)).toEqual(
      expect.arrayContaining(['raw:ip:dsr:icmp:data', 'raw:ip:dsr:tcp']),
    );
    const padding = ['0', '224'];
    const types = rows
      .flatMap(([, , found]) => found.match(/\d+/g) ?? [])
      .filter((one) => !padding.includes(one));
    expect(new Set(types.map(Number))).toEqual(new Set([1, 2, 3, 32, 96, 160]));
  },
);
