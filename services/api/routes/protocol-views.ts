import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import { PROTOCOL_VIEWS } from '../../../shared/api/protocol-views.ts';
import { type Field, pathOf, type ProtocolView, VIEW_PAGE_ROWS } from '../../../shared/api/view.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Control } from '../../../shared/control/control.ts';
import { askRole } from '../cluster.ts';
import { answer, api, type Handlers, refusals, Texts } from '../endpoint.ts';

const SCHEMAS: Readonly<Record<Field['type'], Schema.Codec<unknown>>> = {
  text: Schema.String,
  texts: Texts,
  integer: Schema.Int,
  integers: Schema.Array(Schema.Int),
  number: Schema.Finite,
  flag: Schema.Boolean,
};

function rowOf({ fields }: ProtocolView): Schema.Codec<unknown> {
  const entries = Object.entries(fields).map(
    ([key, { type, nullable }]) => [key, nullable ? Schema.NullOr(SCHEMAS[type]) : SCHEMAS[type]] as const,
  );
  return Schema.Struct(Object.fromEntries(entries));
}

const idOf = ({ protocol, name }: ProtocolView): string => `${protocol}.${name}`;

const endpoints = PROTOCOL_VIEWS.map((view) =>
  HttpApiEndpoint.get(idOf(view), pathOf(view), {
    success: Schema.Struct({ [view.name]: Schema.Array(rowOf(view)) }),
    error: refusals(),
  }).annotate(OpenApi.Summary, `List ${view.summary}`),
);

type Endpoint = (typeof endpoints)[number];

export const group = HttpApiGroup.make('protocols').add(...(endpoints as [Endpoint, ...Endpoint[]]));

async function rowsOf(member: Member, control: Control, view: ProtocolView): Promise<object[]> {
  if (!control.config.current[view.protocol]) return [];
  const rows: object[] = [];
  for (let start = 0; ; start += VIEW_PAGE_ROWS) {
    const pages = await askRole(member, view.role, 'view', { name: view.name, start });
    rows.push(...pages.flat());
    if (pages.every(({ length }) => length < VIEW_PAGE_ROWS)) return rows;
  }
}

export function handlers(member: Member, control: Control): Handlers<'protocols'> {
  return HttpApiBuilder.group(api.add(group), 'protocols', (routes) =>
    routes.handleAll(
      Object.fromEntries(
        PROTOCOL_VIEWS.map((view) => [
          idOf(view),
          () => answer(async () => ({ [view.name]: await rowsOf(member, control, view) })),
        ]),
      ),
    ),
  );
}
