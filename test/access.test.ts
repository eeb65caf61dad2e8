/** The API off loopback, called from another network namespace. */
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Background } from '../loadtest/routers/background.ts';
import manifest from '../package.json' with { type: 'json' };
import { link, Namespace, whyNoNamespaces } from '../shared/linux/namespace.ts';
import { Router } from './support/router.ts';

const API = '10.99.0.1:8179';
const COMMAND = [process.execPath, resolve(manifest.bin.mirrorball)];
const REQUESTS = `const [base, ca, calls] = JSON.parse(process.argv[1]);
const status = ([path, options]) => new Promise((done) => require(base.split(':')[0])
  .request(base + path, { ca, servername: '', checkServerIdentity() {}, ...options }, (answer) => done(answer.statusCode))
  .on('error', () => done(0)).end());
Promise.all(calls.map(status)).then((all) => console.log(JSON.stringify(all))).then(() => process.exit());`;
const reason = whyNoNamespaces() ?? (spawnSync('openssl', ['version']).error && 'openssl is not installed');

describe.skipIf(reason)(`the API off loopback${reason ? ` (${reason})` : ''}`, () => {
  let host, client, router, certificate;

  beforeAll(() => {
    [host, client] = [new Namespace('api'), new Namespace('client')];
    link(
      { namespace: host, device: 'eth0', addresses: ['10.99.0.1/24'] },
      { namespace: client, device: 'eth0', addresses: ['10.99.0.2/24'] },
    );
    host.ip('address add 10.99.0.3/24 dev eth0');
    router = new Router([], host);
    const words =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -subj /CN=api -addext subjectAltName=IP:10.99.0.1';
    certificate = execFileSync('openssl', words.split(' '), { cwd: router.folder, stdio: 'pipe' }).toString();
    writeFileSync(join(router.folder, 'cert'), certificate);
    writeFileSync(join(router.folder, 'token'), 'sesame\n');
  });
  afterAll(async () => {
    await router?.stop();
    await Promise.all([host?.remove(), client?.remove()]);
  });

  const statuses = (scheme, ...calls) =>
    JSON.parse(
      client.run([
        process.execPath,
        '-e',
        REQUESTS,
        JSON.stringify([`${scheme}://${API}`, certificate, calls]),
      ]),
    );

  function cli(line) {
    const [program, ...words] = client.wrap([...COMMAND, ...line.split(' ')]);
    const env = { ...process.env, MIRRORBALL_TOKEN: '' };
    const { status, stderr } = spawnSync(program, words, { cwd: router.folder, env, encoding: 'utf8' });
    return status === 0 ? 'done' : stderr;
  }

  async function start(scheme, api) {
    await router.process?.stop(10_000);
    router.configure({
      rib: { partitions: 1 },
      api: { listen: '0.0.0.0:8179', ...api },
      bgp: { listen: '127.0.0.1:179' },
    });
    router.process = new Background('mirrorball', host.wrap([...COMMAND, 'run', '--config', router.file]));
    await router.process.waitUntil(async () => statuses(scheme, ['/readyz/router'])[0] === 200);
  }

  test('without a token, anyone may read and nobody may change', async () => {
    await start('http', { hosts: ['rr.example'] });
    expect(cli(`scale rib 1 --api ${API}`)).toContain('changes need a token');
    expect(
      statuses(
        'http',
        ['/v1/peers'],
        ['/v1/peers', { headers: { host: 'rr.example:8179', origin: 'http://rr.example:8179' } }],
        ['/v1/peers', { headers: { host: 'other.example' } }],
        ['/', { headers: { host: 'other.example' } }],
        ['/v1/events', { headers: { origin: 'http://other.example' } }],
        ['/v1/rib', { method: 'PUT', headers: { authorization: 'Bearer sesame' } }],
      ),
    ).toEqual([200, 200, 403, 403, 403, 403]);
  });

  test('with a token, changes need it', async () => {
    await start('http', { token: { file: 'token' } });
    expect(statuses('http', ['/v1/peers'], ['/v1/rib', { method: 'PUT' }])).toEqual([200, 401]);
    expect(cli(`scale rib 1 --api ${API} --token-file token`)).toBe('done');
  });

  test('with TLS and protected reads, only the probes and the empty page are open', async () => {
    await start('https', {
      token: { file: 'token' },
      protectReads: true,
      tls: { certFile: 'cert', keyFile: 'key' },
    });
    const open = ['/', '/page.js', '/healthz', '/readyz'];
    const closed = [
      '/v1/peers',
      '/v1/events',
      '/v1/dump',
      '/v1/explanation?address=10.0.0.1',
      '/v1/traces',
      '/metrics',
    ];
    const as = (token, paths) =>
      statuses(
        'https',
        ...paths.map((path) => [path, { headers: token && { authorization: `Bearer ${token}` } }]),
      );
    expect(as(undefined, open)).toEqual(open.map(() => 200));
    expect(as(undefined, closed)).toEqual(closed.map(() => 401));
    expect(as('wrong', closed)).toEqual(closed.map(() => 401));
    expect(as('sesame', closed)).toEqual(closed.map(() => 200));
    expect(cli(`dump rib.mrt --api ${API} --ca-file cert --token-file token`)).toBe('done');
    expect(cli(`dump rib.mrt --api ${API} --ca-file cert`)).toContain('needs a token');
    expect(cli(`show peers --api https://${API} --token-file token`)).toContain('certificate is not trusted');
    expect(cli('show peers --api 10.99.0.3 --ca-file cert --token-file token')).toContain(
      "is not in the cert's list",
    );
    expect(cli(`show peers --api ${API}`)).toContain('write https://');
    expect(router.process.output).not.toContain('sesame');
  });
});
