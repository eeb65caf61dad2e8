/** The web page, in a real browser. */
import { spawn } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { startNatsServer } from '../shared/nats-server/server.fixture.ts';
import { Cluster, peer } from './api.fixture.ts';
import { message, NOTIFICATION } from './support/messages.ts';
import { until } from './support/peer.ts';
import { startRouter } from './support/router.ts';
import { browserPath, launchBrowser, openPage } from './web.fixture.ts';

const HOSTNAME_CAPABILITY = 73;
const CEASE_SHUTDOWN = [6, 2];

describe.skipIf(!browserPath)('the page (needs Chromium)', () => {
  let browser, router;

  beforeAll(async () => {
    const clients = { asn: 65000, accept: ['127.1.0.0/16'], reflectorClient: true };
    browser = await launchBrowser();
    router = await startRouter({ rib: { partitions: 2 }, bgp: { groups: { clients } } });
  });
  afterAll(() => Promise.all([browser?.close(), router?.stop()]));

  async function open(api, hash, options) {
    const { page, faults } = await openPage(browser, `http://${api}/#${hash}`, options);
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    return page;
  }

  test('shows actors, plots, explanations and traces, by keyboard alone', async () => {
    const [a, b] = await Promise.all(['127.1.0.1', '127.1.0.2'].map((address) => router.peer({ address })));
    const page = await open(router.api, '');
    await page.locator('.actor', { hasText: '2 sessions' }).waitFor();
    a.announce('10.1.0.0/16', { localPref: 200 });
    b.announce('10.1.0.0/16');
    await until(async () =>
      expect(await page.locator('.figures').innerText()).toMatch(/Prefixes\s1\sPaths\s2/),
    );
    expect(await page.locator('.wires path').count()).toBe(4);
    await page.locator('.plot circle').first().waitFor();

    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press('Tab', 'Tab', 'Tab', 'Enter');
    await page.getByRole('link', { name: '10.1.0.0/16' }).waitFor();
    await press('Tab', 'Tab', 'Tab', 'Tab');
    await page.keyboard.type('10.1.2.3');
    await press('Tab');
    await page.keyboard.type('127.1.0.2\n');
    await page.getByText('lost to 127.1.0.1: lower local preference (100 against 200)').waitFor();
    expect(await page.locator('.path.best').innerText()).toContain('sent to 127.1.0.2');
    expect(await page.locator(':focus').inputValue()).toBe('127.1.0.2');
    await page.keyboard.type('nobody\n');
    await page.getByRole('alert').getByText('There is no peer').waitFor();

    await page.getByRole('link', { name: 'Traces' }).press('Enter');
    await page.getByLabel('Kind').selectOption('update');
    await page.getByRole('button', { name: 'update' }).first().press('Enter');
    await page
      .getByRole('row', { name: /decision rib\.\d/ })
      .first()
      .waitFor();
  });

  test('follows the colour scheme until one is chosen', async () => {
    const page = await open(router.api, 'peers', { colorScheme: 'dark' });
    const brightness = async () =>
      Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor'))[0]);
    expect(await brightness()).toBeLessThan(64);
    await page.getByRole('button', { name: 'Dark', pressed: true }).press('Space');
    await page.reload();
    expect(await brightness()).toBeGreaterThan(192);
  });

  test("a peer's hostname and shutdown message stay text, on the page and in the terminal", async () => {
    const hostname = '<b>r1</b>\u001b[31m';
    const farewell = '<i>bye</i> &amp;\u001b[2J\r\n\u202eback';
    const counted = (text) => [Buffer.byteLength(text), Buffer.from(text)];
    const watcher = spawn(process.execPath, [manifest.bin.mirrorball, 'watch', '--api', router.api]);
    onTestFinished(() => watcher.kill());
    let watched = '';
    watcher.stdout.on('data', (data) => (watched += data));
    await until(() => expect(watched).toContain('started'));
    const capabilities = [[HOSTNAME_CAPABILITY, [counted(hostname), 0]]];
    (await router.peer({ address: '127.1.0.7', capabilities })).send(
      message(NOTIFICATION, CEASE_SHUTDOWN, counted(farewell)),
    );
    await until(() => expect(watched).toContain('back'));
    await router.peer({ address: '127.1.0.7', capabilities });

    const page = await open(router.api, 'peers');
    const row = await page.getByRole('row', { name: '127.1.0.7' }).innerText();
    expect(await page.locator('main b, main i').count()).toBe(0);
    const [table, json] = await Promise.all([
      router.cli('show', 'peers'),
      router.cli('show', 'peers', '--json'),
    ]);
    for (const text of [row, table.stdout, json.stdout]) expect(text).toContain('<b>r1</b>');
    for (const text of [row, table.stdout, json.stdout, watched, router.process.output]) {
      expect(text).toMatch(/<i>bye<\/i> &amp;.*back/);
      for (const character of '\u001b\r\u202e') expect(text).not.toContain(character);
    }
  });

  test('is served under a policy that allows no inline script and no markup from strings', async () => {
    const { page } = await openPage(browser, `http://${router.api}/`);
    onTestFinished(() => page.close());
    await expect(page.evaluate('document.body.innerHTML = "<b>x</b>"')).rejects.toThrow('TrustedHTML');
    expect((await router.fetch('/')).headers.get('content-security-policy')).toMatch(
      /default-src 'none'.*script-src 'self';/,
    );
  });

  test('asks for the token, then pages, sorts and filters 5,000 peers', async () => {
    const nats = await startNatsServer();
    const cluster = new Cluster(nats, 'page');
    onTestFinished(() => cluster.stop().then(() => nats.stop()));
    const peers = Array.from({ length: 5000 }, (_, n) =>
      peer(`10.0.${n >> 8}.${n & 255}`, 'edge', 'established', {
        name: `node-${n}`,
        flaps: n === 3210 ? 9 : 0,
      }),
    );
    cluster.edge('edge', peers);
    const page = await open(
      await cluster.startApi(`token: { env: ${nats.config.token.env} }, protectReads: true`),
      'peers',
    );
    const signIn = async (token) => {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
    };
    await signIn('wrong');
    await page.getByText('The token is wrong.').waitFor();
    await signIn(nats.token);
    await page.getByText('1–50 of 5,000').waitFor();
    await page.getByRole('button', { name: 'Next' }).press('Enter');
    await page.getByText('51–100 of 5,000').waitFor();
    await page.getByRole('button', { name: 'Flaps' }).press('Enter');
    expect(await page.locator('tbody tr').first().innerText()).toContain('node-3210');
    expect(await page.locator(':focus').innerText()).toBe('Flaps');
    await page.getByLabel('Filter').fill('NODE-499');
    await page.getByText('1–11 of 11').waitFor();
  });
});
