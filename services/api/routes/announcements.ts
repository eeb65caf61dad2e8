import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { AnnouncementChange, AnnouncementList } from '../../../shared/api/answers.ts';
import type { Member } from '../../../shared/bus/member.ts';
import { ORIGIN_NAMES } from '../../../shared/config/routing-model.ts';
import type { Control } from '../../../shared/control/control.ts';
import { Announcer } from '../announcer.ts';
import { answer, api, type Handlers, refusals, Texts } from '../endpoint.ts';

const Uint32 = Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 0xffff_ffff }));
const Prefixes = Texts.check(Schema.isMinLength(1));

const attributes = {
  nextHop: Schema.optionalKey(Schema.String.annotate({ description: 'Default: the router itself.' })),
  origin: Schema.optionalKey(Schema.Literals(ORIGIN_NAMES)),
  asPath: Schema.optionalKey(Schema.Array(Uint32)),
  med: Schema.optionalKey(Uint32),
  localPref: Schema.optionalKey(Uint32),
  communities: Schema.optionalKey(Texts.annotate({ description: 'Plain, extended and large ones.' })),
};

const List: Schema.Codec<AnnouncementList> = Schema.Struct({
  announcements: Schema.Array(Schema.Struct({ prefix: Schema.String, ...attributes })),
});
const Change: Schema.Codec<AnnouncementChange> = Schema.Struct({ prefixes: Texts, total: Schema.Int });

export const group = HttpApiGroup.make('announcements').add(
  HttpApiEndpoint.get('list', '/v1/announcements', { success: List, error: refusals() }).annotate(
    OpenApi.Summary,
    'The routes that were announced through the API',
  ),
  HttpApiEndpoint.post('announce', '/v1/announcements', {
    payload: Schema.Struct({ prefixes: Prefixes, ...attributes }),
    success: Change,
    error: refusals('conflict', 'tooLarge'),
  }).annotate(OpenApi.Summary, 'Announces routes, or replaces their attributes'),
  HttpApiEndpoint.post('withdraw', '/v1/withdrawals', {
    payload: Schema.Struct({ prefixes: Prefixes }),
    success: Change,
    error: refusals('tooLarge'),
  }).annotate(OpenApi.Summary, 'Withdraws announced routes, and names those that there were'),
);

export function handlers(member: Member, control: Control): Handlers<'announcements'> {
  const announcer = new Announcer(member, control.announcements);
  return HttpApiBuilder.group(api.add(group), 'announcements', (routes) =>
    routes
      .handle('list', () => answer(() => announcer.list()))
      .handle('announce', ({ payload: { prefixes, ...own } }) =>
        answer(() => announcer.announce(prefixes, own)),
      )
      .handle('withdraw', ({ payload }) => answer(() => announcer.withdraw(payload.prefixes))),
  );
}
