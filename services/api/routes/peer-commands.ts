import * as HttpApiBuilder from 'effect/http-api/HttpApiBuilder';
import * as HttpApiEndpoint from 'effect/http-api/HttpApiEndpoint';
import * as HttpApiGroup from 'effect/http-api/HttpApiGroup';
import * as OpenApi from 'effect/http-api/OpenApi';
import * as Schema from 'effect/Schema';
import { type PeerAction, type PeerOutcome, REFRESH_DIRECTIONS } from '../../../shared/api/changes.ts';
import { MAX_COMMUNICATION_BYTES } from '../../../shared/bgp/notification.ts';
import type { Member } from '../../../shared/bus/member.ts';
import type { Queries } from '../../../shared/bus/queries.ts';
import { quoted } from '../../../shared/config/read/problem.ts';
import type { Control } from '../../../shared/control/control.ts';
import { formatAddress, socketAddress } from '../../../shared/net/address.ts';
import { ask, knownEdges } from '../cluster.ts';
import { answer, api, type Handlers, refusals } from '../endpoint.ts';
import { Refusal } from '../refusal.ts';

const MAX_DISABLED_PEERS = 10_000;

type PeerCommand = Queries['peerCommand']['request'];

const Outcome: Schema.Codec<PeerOutcome> = Schema.Struct({
  address: Schema.String,
  established: Schema.Boolean,
});
const Message = Schema.Struct({
  message: Schema.optionalKey(
    Schema.String.annotate({ description: 'Told to the peer: up to 255 bytes (RFC 9003).' }),
  ),
});
const Direction = Schema.Struct({ direction: Schema.optionalKey(Schema.Literals(REFRESH_DIRECTIONS)) });
const common = {
  params: { address: Schema.String },
  success: Outcome,
  error: refusals('notFound', 'conflict'),
};

export const group = HttpApiGroup.make('peerCommands').add(
  HttpApiEndpoint.post('reset', '/v1/peers/:address/reset', { ...common, payload: Message }).annotate(
    OpenApi.Summary,
    "Ends the peer's session, and lets it return at once",
  ),
  HttpApiEndpoint.post('refresh', '/v1/peers/:address/refresh', { ...common, payload: Direction }).annotate(
    OpenApi.Summary,
    'Asks the peer for its routes again, and sends it ours again',
  ),
  HttpApiEndpoint.post('disable', '/v1/peers/:address/disable', { ...common, payload: Message }).annotate(
    OpenApi.Summary,
    'Shuts the peer down on every edge, until it is enabled',
  ),
  HttpApiEndpoint.post('enable', '/v1/peers/:address/enable', common).annotate(
    OpenApi.Summary,
    'Lets a peer return that is disabled, or over its prefix limit',
  ),
);

function commandOf(action: PeerAction, text: string, options: Partial<PeerCommand>): PeerCommand {
  const { message = '', direction = 'both' } = options;
  const bytes = socketAddress(text);
  if (!bytes)
    throw new Refusal('badRequest', `${quoted(text)} is not an address. See "mirrorball show peers".`);
  if (Buffer.byteLength(message) > MAX_COMMUNICATION_BYTES) {
    throw new Refusal(
      'badRequest',
      `The message is over the limit of ${MAX_COMMUNICATION_BYTES} bytes. Shorten it.`,
    );
  }
  return { action, address: formatAddress(bytes), message, direction };
}

function record({ disabled }: Control, { action, address, message }: PeerCommand): Promise<unknown> {
  return disabled.update((peers = {}) => {
    const { [address]: _, ...others } = peers;
    if (action === 'enable') return others;
    if (Object.keys(others).length < MAX_DISABLED_PEERS)
      return { ...others, [address]: { message: message || null } };
    throw new Refusal('conflict', `${MAX_DISABLED_PEERS} peers are disabled already. Enable some first.`);
  });
}

async function carryOut(member: Member, control: Control, command: PeerCommand): Promise<PeerOutcome> {
  const { action, address } = command;
  const edges = knownEdges(member);
  const isDisabled = (await control.disabled.read())?.[address] !== undefined;
  const lasting = action === 'disable' || action === 'enable';
  if (isDisabled && !lasting)
    throw new Refusal('conflict', `${address} is disabled. See "mirrorball peer enable".`);
  const answers = await Promise.allSettled(edges.map((edge) => ask(member, edge, 'peerCommand', command)));
  const replies = answers.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
  const established = replies.some((reply) => reply.established);
  const silence = answers.find((each) => each.status === 'rejected');
  // A silent edge may have the session. It will hear of what lasts when it returns.
  if (silence && (lasting ? replies.length === 0 : !established)) throw silence.reason;
  if (!isDisabled && !replies.some(({ configured }) => configured)) {
    throw new Refusal('notFound', `${address} is neither a neighbour nor in an accepted range.`);
  }
  const problem = action === 'refresh' && !established ? `${address} has no session to refresh.` : undefined;
  const refusal = problem ?? replies.find((reply) => reply.problem)?.problem;
  if (refusal) throw new Refusal('conflict', refusal);
  if (lasting) await record(control, command);
  return { address, established };
}

export function handlers(member: Member, control: Control): Handlers<'peerCommands'> {
  const run = (
    action: PeerAction,
    address: string,
    options: Partial<PeerCommand> = {},
  ): ReturnType<typeof answer> =>
    answer(() => carryOut(member, control, commandOf(action, address, options)));
  return HttpApiBuilder.group(api.add(group), 'peerCommands', (routes) =>
    routes
      .handle('reset', ({ params, payload }) => run('reset', params.address, payload))
      .handle('refresh', ({ params, payload }) => run('refresh', params.address, payload))
      .handle('disable', ({ params, payload }) => run('disable', params.address, payload))
      .handle('enable', ({ params }) => run('enable', params.address)),
  );
}
