/** The web page's files, which the build puts beside the bundle. They are read for each request, and never kept. */
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { STATUS } from './refusal.ts';

interface PageFile {
  readonly name: string;
  readonly type: string;
}

const FILES = new Map<string, PageFile>([
  ['/', { name: 'index.html', type: 'text/html' }],
  ['/page.js', { name: 'page.js', type: 'text/javascript' }],
  ['/page.css', { name: 'page.css', type: 'text/css' }],
  ['/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

/** With trusted types and no policy to make them, the browser refuses to turn any string into markup. */
const POLICY = [
  ...['default-src', 'base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map(
    (what) => `${what} 'none'`,
  ),
  ...['script-src', 'style-src', 'img-src', 'connect-src'].map((what) => `${what} 'self'`),
  "require-trusted-types-for 'script'",
].join('; ');

export function pageFileFor({ method, url = '' }: IncomingMessage): PageFile | undefined {
  return method === 'GET' || method === 'HEAD' ? FILES.get(url.split('?', 1)[0]!) : undefined;
}

export async function sendPageFile(response: ServerResponse, { name, type }: PageFile): Promise<void> {
  const body = await readFile(new URL(`web/${name}`, import.meta.url));
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': POLICY,
    'referrer-policy': 'no-referrer',
  };
  response.writeHead(STATUS.ok, headers).end(body);
}
