/** What every group of routes is built from. */
import * as Effect from 'effect/Effect';
import * as HttpApi from 'effect/http-api/HttpApi';
import type * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as HttpServerResponse from 'effect/http/HttpServerResponse';
import type { Layer } from 'effect/Layer';
import * as Schema from 'effect/Schema';
import { MAX_PAGE_SIZE } from '../../shared/api/answers.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import { STATUS } from './refusal.ts';

/** Without any group, so that a group's file need not know the others. */
export const api = HttpApi.make('mirrorball')
  // A misspelt filter must not return the whole table.
  .annotate(HttpApi.ParseOptions, { onExcessProperty: 'error' });

export type Handlers<Group extends string> = Layer<HttpApiGroup.Service<'mirrorball', Group>>;

export const DEFAULT_PAGE_SIZE = 1000;

export const FamilyName = Schema.Literals(FAMILIES.map((family) => family.name));
export const Texts = Schema.Array(Schema.String);
export const NullableText = Schema.NullOr(Schema.String);
export const NullableInt = Schema.NullOr(Schema.Int);
export const Next = NullableText.annotate({
  description: 'The cursor of the next page, or null after the last.',
});

export function textParameter(description: string): Schema.optionalKey<Schema.String> {
  return Schema.optionalKey(Schema.String.annotate({ description }));
}

export const PAGING = {
  limit: Schema.optionalKey(Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: MAX_PAGE_SIZE }))),
  cursor: Schema.optionalKey(Schema.String.annotate({ description: 'The "next" of the page before.' })),
};

/** The refusals of an endpoint, for the OpenAPI document, beside those that any request can get. */
export function refusals(...statuses: (keyof typeof STATUS)[]): Schema.Codec<{ readonly error: string }>[] {
  return (['badRequest', 'unauthorized', 'forbidden', 'unavailable', ...statuses] as const).map((status) =>
    Schema.Struct({ error: Schema.String }).annotate({ httpApiStatus: STATUS[status] }),
  );
}

/**
 * Answers with what `work` returns, or with the `Refusal` that it throws. The actors' answers are already plain
 * JSON, and passing a million routes through their schema would cost more than fetching them.
 */
export function answer(
  work: () => object | Promise<object>,
): Effect.Effect<HttpServerResponse.HttpServerResponse> {
  return Effect.promise(async () => HttpServerResponse.jsonUnsafe(await work()));
}
