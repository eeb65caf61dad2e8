/** NATS servers that each want another kind of login, with keys and certificates made on the spot. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { Background } from '../../loadtest/routers/background.ts';
import { runCommand } from '../../shared/linux/namespace.ts';
import { locateNatsServer } from '../../shared/nats-server/locate.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';

const UNLIMITED = { subs: -1, data: -1, payload: -1 };
const base64 = (data) => Buffer.from(data).toString('base64url');
const seedOf = (key) => Buffer.from(key.getSeed()).toString();

function jwt(issuer, subject, claims) {
  const body = {
    jti: 'test',
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    nats: { ...claims, version: 2 },
  };
  const signed = [{ typ: 'JWT', alg: 'ed25519-nkey' }, body]
    .map((part) => base64(JSON.stringify(part)))
    .join('.');
  return `${signed}.${base64(issuer.sign(Buffer.from(signed)))}`;
}

function credentials(account) {
  const user = nkeys.createUser();
  const block = (kind, text) => `-----BEGIN ${kind}-----\n${text}\n------END ${kind}------\n\n`;
  const token = jwt(account, user, { type: 'user', ...UNLIMITED });
  return block('NATS USER JWT', token) + block('USER NKEY SEED', seedOf(user));
}

export function certificate(save) {
  const [certFile, keyFile] = [save(''), save('')];
  const options = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext'.split(' ');
  const names = 'subjectAltName=IP:127.0.0.1';
  runCommand(['openssl', 'req', '-x509', ...options, names, '-out', certFile, '-keyout', keyFile]);
  return { certFile, keyFile };
}

/** Each gives the server's settings, the `nats` keys that it accepts, and some that it must refuse. */
const LOGINS = {
  open: () => ({ server: {}, right: {} }),
  password: (save) => ({
    server: { authorization: { user: 'router', password: 'open sesame' } },
    right: { user: 'router', password: { file: save('open sesame\n') } },
    wrong: [
      [
        { user: 'router', password: { file: save('open barley') } },
        /refused the login: check nats.user and nats.password/,
      ],
      [{}, /refused the login: set nats.user/],
      [{ user: 'router', password: { file: '/absent' } }, /Cannot read the NATS credentials.*absent/],
      [{ tls: true }, /Cannot agree on TLS/],
    ],
  }),
  nkey(save) {
    const user = nkeys.createUser();
    return {
      server: { authorization: { users: [{ nkey: user.getPublicKey() }] } },
      right: { nkeySeedFile: save(`${seedOf(user)}\r\n`) },
      wrong: [
        [{ nkeySeedFile: save(seedOf(nkeys.createUser())) }, /refused the login: check nats.nkeySeedFile/],
        [{ nkeySeedFile: save('no seed') }, /Cannot read the NATS credentials/],
      ],
    };
  },
  'credentials file'(save) {
    const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
    const limits = { ...UNLIMITED, conn: -1, wildcards: true };
    return {
      server: {
        operator: jwt(operator, operator, { type: 'operator' }),
        resolver: 'MEMORY',
        resolver_preload: { [account.getPublicKey()]: jwt(operator, account, { type: 'account', limits }) },
      },
      right: { credentialsFile: save(credentials(account)) },
      wrong: [
        [{ credentialsFile: save(credentials(nkeys.createAccount())) }, /check nats.credentialsFile/],
        [{ credentialsFile: save('no credentials') }, /Cannot read the NATS credentials/],
      ],
    };
  },
  'mutual TLS'(save) {
    const [server, client] = [certificate(save), certificate(save)];
    return {
      server: {
        tls: { cert_file: server.certFile, key_file: server.keyFile, ca_file: client.certFile, verify: true },
      },
      right: { tls: { caFile: server.certFile, ...client } },
      wrong: [
        [{ tls: client }, /Cannot agree on TLS.*self.signed/],
        [{ tls: { caFile: server.certFile } }, /Cannot agree on TLS/],
      ],
    };
  },
};

/** A server on loopback that is yet to be started, and ends with the test. */
export async function prepareServer({ onTestFinished }, kind) {
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-login-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  let files = 0;
  const save = (text) => {
    const file = join(folder, String(files++));
    writeFileSync(file, text);
    return file;
  };
  const [endpoint] = await freeEndpoints(['127.0.0.1']);
  const { server, right, wrong } = LOGINS[kind](save);
  const servers = `nats://127.0.0.1:${endpoint.port}`;
  async function start(changes = {}) {
    const file = save(JSON.stringify({ ...endpoint, ...server, ...changes }, null, 2));
    const running = new Background('nats-server', [
      await locateNatsServer(null, console.warn),
      '--config',
      file,
    ]);
    onTestFinished(() => running.stop(0));
    await running.waitUntil(() => running.output.includes('Server is ready'));
    return running;
  }
  return { servers, nats: { servers, ...right }, wrong, save, start };
}
