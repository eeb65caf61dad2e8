/** Calls the HTTP API. Whatever goes wrong becomes one sentence. */
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { DEFAULT_API } from '../../shared/config/model.ts';
import { readText } from '../../shared/config/read/text.ts';
import { formatEndpoint, parseEndpoint } from '../../shared/net/address.ts';
import { CommandError, EXIT_USAGE } from './failure.ts';

const SILENCE_MS = 30_000;
const MAX_ANSWER_BYTES = 256 * 1024 * 1024;
const MAX_CREDENTIAL_BYTES = 1024 * 1024;
const OK = 200;
const UNAUTHORIZED = 401;
const STREAM_TYPES = /^application\/(x-ndjson|octet-stream)/;

export interface ApiOptions {
  readonly api: string;
  readonly tokenFile?: string | undefined;
  readonly caFile?: string | undefined;
}

type Query = Readonly<Record<string, string | number | undefined>>;

interface Streamed {
  readonly chunks: AsyncIterable<Uint8Array>;
  trailers(): IncomingMessage['trailers'];
}

function withQuery(path: string, query: Query): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) if (value !== undefined) search.set(key, String(value));
  return search.size > 0 ? `${path}?${search.toString()}` : path;
}

function baseUrl({ api, caFile }: ApiOptions): string {
  const endpoint = /^\d+$/.test(api) ? undefined : parseEndpoint(api, DEFAULT_API.port);
  const text = endpoint ? `${caFile ? 'https' : 'http'}://${formatEndpoint(endpoint)}` : api;
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url)
    throw new CommandError('--api takes HOST:PORT or a URL, such as https://127.0.0.1:8179.', EXIT_USAGE);
  if (url.username || url.password) {
    throw new CommandError('--api takes no credentials: use --token-file or MIRRORBALL_TOKEN.', EXIT_USAGE);
  }
  if (caFile && url.protocol === 'http:')
    throw new CommandError('--ca-file needs an https:// URL in --api.', EXIT_USAGE);
  return url.origin + url.pathname.replace(/\/$/, '');
}

function adviceFor({ code = '', message }: NodeJS.ErrnoException): string {
  if (code === 'ECONNREFUSED') return 'nothing listens there; start the router, or name its API with --api';
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return 'the name is unknown; check --api';
  if (code === 'ECONNRESET') return 'it closed the connection; if it uses TLS, write https:// in --api';
  if (code === 'EPROTO' || code.startsWith('ERR_SSL')) return 'it does not speak TLS; write http:// in --api';
  if (/SELF_SIGNED|UNABLE_TO/.test(code))
    return 'its certificate is not trusted; name the authority with --ca-file';
  return message || code;
}

async function jsonOf(response: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new Error('its answer is over the limit of 256 MiB');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    return undefined;
  }
}

async function* chunksOf(response: IncomingMessage): AsyncGenerator<Uint8Array> {
  const { socket } = response;
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      // While our own reader is slow, the silence is not the API's.
      socket.setTimeout(0);
      yield chunk;
      socket.setTimeout(SILENCE_MS);
    }
  } catch {
    throw new CommandError(
      'The answer was cut short: the API or a partition stopped. Run the command again.',
    );
  }
}

export class ApiClient {
  readonly #base: string;
  readonly #token: string | undefined;
  readonly #ca: string | undefined;

  constructor(base: string, token: string | undefined, ca: string | undefined) {
    this.#base = base;
    this.#token = token;
    this.#ca = ca;
  }

  get<Answer>(path: string, query: Query = {}): Promise<Answer> {
    return this.send('GET', withQuery(path, query));
  }

  /** An answer of any length. Its trailers are known once the chunks have ended. */
  async stream(path: string, query: Query = {}): Promise<Streamed> {
    const response = await this.#reach(this.#open('GET', withQuery(path, query)));
    if (response.statusCode !== OK || !STREAM_TYPES.test(response.headers['content-type'] ?? ''))
      throw this.#refusal(response.statusCode ?? 0, await this.#reach(jsonOf(response)));
    return { chunks: chunksOf(response), trailers: () => response.trailers };
  }

  async *pages<Page extends { readonly next: string | null }>(
    path: string,
    query: Query,
  ): AsyncGenerator<Page> {
    let cursor: string | undefined;
    do {
      const page: Page = await this.get(path, { ...query, cursor });
      yield page;
      cursor = page.next ?? undefined;
    } while (cursor !== undefined);
  }

  async send<Answer>(method: string, path: string, body?: object): Promise<Answer> {
    const response = await this.#reach(this.#open(method, path, body));
    const [status, answer] = [response.statusCode ?? 0, await this.#reach(jsonOf(response))];
    if (typeof answer === 'object' && answer !== null && status < 300) return answer as Answer;
    throw this.#refusal(status, answer);
  }

  #reach<Result>(step: Promise<Result>): Promise<Result> {
    return step.catch((error: NodeJS.ErrnoException) => {
      throw new CommandError(`Cannot reach the API at ${this.#base}: ${adviceFor(error)}.`);
    });
  }

  #refusal(status: number, answer: unknown): CommandError {
    if (typeof answer === 'object' && answer !== null) {
      if (status === UNAUTHORIZED) {
        const problem = this.#token ? 'refused the token' : 'needs a token';
        return new CommandError(
          `The API ${problem}: give the value of api.token with --token-file or MIRRORBALL_TOKEN.`,
        );
      }
      if ('error' in answer && typeof answer.error === 'string') return new CommandError(answer.error);
    }
    return new CommandError(
      `${this.#base} does not answer as Mirrorball's API does (HTTP ${status}): check --api.`,
    );
  }

  #open(method: string, path: string, body?: object): Promise<IncomingMessage> {
    const headers = {
      ...(this.#token ? { authorization: `Bearer ${this.#token}` } : {}),
      ...(body ? { 'content-type': 'application/json' } : {}),
    };
    const open = this.#base.startsWith('https:') ? httpsRequest : httpRequest;
    return new Promise<IncomingMessage>((resolve, reject) => {
      // A kept connection could be closed under us while a slow reader holds up the next page.
      const options = { method, headers, ca: this.#ca, timeout: SILENCE_MS, agent: false };
      const request = open(this.#base + path, options, resolve).on('error', reject);
      request.on('timeout', () => request.destroy(new Error(`it was silent for ${SILENCE_MS / 1000} s`)));
      request.end(body && JSON.stringify(body));
    });
  }
}

export async function connectApi(options: ApiOptions): Promise<ApiClient> {
  const { tokenFile, caFile } = options;
  const base = baseUrl(options);
  const token = (
    tokenFile ? await readText(tokenFile, MAX_CREDENTIAL_BYTES) : process.env.MIRRORBALL_TOKEN
  )?.trim();
  if ((tokenFile || token) && !/^[!-~]+$/.test(token ?? '')) {
    throw new CommandError(`${tokenFile ?? 'MIRRORBALL_TOKEN'} must hold the token alone, as one word.`);
  }
  return new ApiClient(base, token, caFile && (await readText(caFile, MAX_CREDENTIAL_BYTES)));
}
