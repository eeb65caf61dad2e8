/** The flags of every command that calls the API. */
import * as Flag from 'effect/cli/Flag';
import type * as Effect from 'effect/Effect';
import { DEFAULT_API } from '../../shared/config/model.ts';
import { formatEndpoint } from '../../shared/net/address.ts';
import type { ApiClient, ApiOptions } from './api-client.ts';
import { attempt, type CommandError } from './failure.ts';

export function optionalText(
  name: string,
  metavar: string,
  description: string,
): Flag.Flag<string | undefined> {
  return Flag.String(name).pipe(
    Flag.withMetavar(metavar),
    Flag.withDescription(description),
    Flag.withDefault(undefined),
  );
}

export const apiFlags = {
  json: Flag.Boolean('json').pipe(Flag.withDescription('Print JSON'), Flag.withDefault(false)),
  api: Flag.String('api').pipe(
    Flag.withMetavar('URL'),
    Flag.withDescription("The router's API"),
    Flag.withDefault(formatEndpoint(DEFAULT_API)),
  ),
  tokenFile: optionalText(
    'token-file',
    'FILE',
    "A file that holds the API's token (default: $MIRRORBALL_TOKEN)",
  ),
  caFile: optionalText('ca-file', 'FILE', "The authority that signed the API's certificate, in PEM"),
};

/** The API's parameter for a `PREFIX|ADDRESS` argument. */
export function targetQuery(target: string | undefined): Record<string, string | undefined> {
  return target?.includes('/') ? { prefix: target } : { address: target };
}

export function withApi(
  options: ApiOptions,
  work: (client: ApiClient) => Promise<void>,
): Effect.Effect<void, CommandError> {
  return attempt(async () => {
    const { connectApi } = await import('./api-client.ts');
    await work(await connectApi(options));
  });
}
