/** A headless Chromium, from PATH or from `$CHROMIUM`. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const candidates = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)));

export const browserPath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));

export function launchBrowser() {
  // It resolves no name, so it can reach nothing but the addresses that a test gives it.
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  return chromium.launch({ executablePath: browserPath, args });
}

/** `faults` collects script errors, breaches of the content security policy, and requests to anywhere else. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 760 }, ...options });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on(
    'request',
    (request) => request.url().startsWith(new URL(url).origin) || faults.push(request.url()),
  );
  await page.goto(url);
  return { page, faults };
}
