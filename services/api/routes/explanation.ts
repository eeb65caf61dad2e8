import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { Explanation } from '../../../shared/api/explanation.ts';
import type { Member } from '../../../shared/bus/member.ts';
import {
  answer,
  api,
  FamilyName,
  type Handlers,
  NullableText,
  refusals,
  textParameter,
  Texts,
} from '../endpoint.ts';
import { explain } from '../explanation.ts';
import { ATTRIBUTE_FIELDS } from './routes.ts';

const Attributes = Schema.NullOr(Schema.Struct(ATTRIBUTE_FIELDS).annotate({ identifier: 'Attributes' }));
const Term = Schema.Struct({
  policy: Schema.String,
  term: Schema.String,
  changes: Texts,
  verdict: Schema.Literals(['accept', 'reject', 'next']),
});
const Passage = Schema.NullOr(
  Schema.Struct({ refusal: NullableText, terms: Schema.Array(Term), attributes: Attributes }),
);
const PATH_NAME = { peer: Schema.String, pathId: Schema.Int };

const Answer: Schema.Codec<Explanation> = Schema.Struct({
  prefix: NullableText,
  family: FamilyName,
  peer: NullableText,
  paths: Schema.Array(
    Schema.Struct({
      ...PATH_NAME,
      status: Schema.Literals(['best', 'lost', 'refused', 'pending']),
      stale: Schema.Boolean,
      attributes: Attributes,
      loss: Schema.NullOr(
        Schema.Struct({
          step: Schema.String,
          to: Schema.Struct(PATH_NAME),
          reason: Schema.String,
        }),
      ),
      import: Passage,
      export: Passage,
    }),
  ),
  unusedMoreSpecific: NullableText,
  unreachable: Texts,
});

export const group = HttpApiGroup.make('explanation').add(
  HttpApiEndpoint.get('explain', '/v1/explanation', {
    query: {
      prefix: textParameter('This exact prefix.'),
      address: textParameter('The longest match for this address.'),
      peer: textParameter("Also tell what this peer is sent: an address, or a neighbour's name."),
    },
    success: Answer,
    error: refusals('notFound', 'conflict'),
  }).annotate(OpenApi.Summary, 'Why each path of a prefix won, lost or was refused'),
);

export function handlers(member: Member): Handlers<'explanation'> {
  return HttpApiBuilder.group(api.add(group), 'explanation', (routes) =>
    routes.handle('explain', ({ query }) => answer(() => explain(member, query))),
  );
}
