import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import type { RibStatus } from '../../../shared/api/answers.ts';
import type { Member } from '../../../shared/bus/member.ts';
import { MAX_PARTITIONS } from '../../../shared/config/model.ts';
import { requireBus, servingCount } from '../cluster.ts';
import { answer, api, type Handlers, refusals } from '../endpoint.ts';
import { Refusal } from '../refusal.ts';

const Partitions = Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: MAX_PARTITIONS }));
const Status: Schema.Codec<RibStatus> = Schema.Struct({ partitions: Partitions, serving: Schema.Int });

export const group = HttpApiGroup.make('rib').add(
  HttpApiEndpoint.get('status', '/v1/rib', { success: Status, error: refusals() }).annotate(
    OpenApi.Summary,
    'How many partitions are wanted, and how many of them are serving',
  ),
  HttpApiEndpoint.put('scale', '/v1/rib', {
    payload: Schema.Struct({ partitions: Partitions }),
    success: Status,
    error: refusals('conflict', 'tooLarge'),
  }).annotate(OpenApi.Summary, 'Starts changing the number of partitions'),
);

function statusOf(member: Member): RibStatus {
  requireBus(member);
  return { partitions: member.partitions, serving: servingCount(member) };
}

function scale(member: Member, partitions: number): RibStatus {
  requireBus(member);
  const running = member.roster.live('rib').length;
  if (partitions > running && member.roster.live('supervisor').length === 0) {
    throw new Refusal(
      'conflict',
      `Each partition needs a rib process; the cluster has ${running}, and no supervisor to start more. ` +
        `Start ${partitions - running} more with "mirrorball run --role rib", then scale again.`,
    );
  }
  member.scale(partitions);
  return statusOf(member);
}

export function handlers(member: Member): Handlers<'rib'> {
  return HttpApiBuilder.group(api.add(group), 'rib', (routes) =>
    routes
      .handle('status', () => answer(() => statusOf(member)))
      .handle('scale', ({ payload }) => answer(() => scale(member, payload.partitions))),
  );
}
