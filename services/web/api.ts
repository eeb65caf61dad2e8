/** Reads from the API that served the page. */
const TOKEN_KEY = 'mirrorball-token';
const UNAUTHORIZED = 401;
const TIMEOUT_MS = 15_000;

export class NeedsToken extends Error {}

export function keepToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** `path` is relative, so the page also works under a proxy's prefix. */
export async function read<Answer>(path: string, query: Record<string, string> = {}): Promise<Answer> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const response = await fetch(`${path}?${new URLSearchParams(query).toString()}`, {
    headers: token === null ? {} : { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error('The API does not answer. What is shown may be out of date.');
  });
  if (response.status === UNAUTHORIZED) throw new NeedsToken(token === null ? '' : 'The token is wrong.');
  if (response.ok) return (await response.json()) as Answer;
  const { error } = (await response.json().catch(() => ({}))) as { error?: string };
  throw new Error(error ?? `The API answered with status ${response.status}.`);
}
