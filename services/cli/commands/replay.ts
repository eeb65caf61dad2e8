import { lookup } from 'node:dns/promises';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import * as Effect from 'effect/Effect';
import * as Option from 'effect/Option';
import type { ReplayOptions, ReplaySummary } from '../../../loadtest/replay/replay.ts';
import { MAX_SESSIONS, sourceAddresses } from '../../../loadtest/replay/sources.ts';
import {
  formatAddress,
  formatEndpoint,
  parseAddress,
  parseEndpoint,
  parsePrefix,
  type Prefix,
} from '../../../shared/net/address.ts';
import { attempt, CommandError, EXIT_USAGE, stopIsSuccess } from '../failure.ts';
import { warn, write } from '../output.ts';
import { dumpFile } from './mrt.ts';
import { BGP_PORT } from '../../../shared/net/numbers.ts';

const MAX_ASN = 0xffff_ffff;

const parameters = {
  file: dumpFile,
  to: Flag.String('to').pipe(
    Flag.withMetavar('HOST[:PORT]'),
    Flag.withDescription('The BGP speaker to play into'),
  ),
  sessions: Flag.Int('sessions').pipe(
    Flag.withDescription('Open at most this many sessions, which recorded peers then share'),
    Flag.optional,
  ),
  from: Flag.String('from').pipe(
    Flag.withMetavar('ADDRESS[/LENGTH]'),
    Flag.withDescription(
      'Source addresses, one for each session; may be repeated (on loopback: 127.0.0.2 upwards)',
    ),
    Flag.atLeast(0),
  ),
  asn: Flag.Int('asn').pipe(
    Flag.withDescription("Speak as this AS (default: the target's own, which is iBGP)"),
    Flag.optional,
  ),
  ebgp: Flag.Boolean('ebgp').pipe(
    Flag.withDescription('Speak eBGP, each session as the AS of its recorded peer'),
    Flag.withDefault(false),
  ),
  nextHop: Flag.String('next-hop').pipe(
    Flag.withMetavar('ADDRESS'),
    Flag.withDescription('Replace the recorded next hops; give one for each family'),
    Flag.atLeast(0),
  ),
  speed: Flag.Finite('speed').pipe(
    Flag.withDescription(
      'Pace updates by their recorded times: 1 as recorded, 10 ten times as fast (default: no pauses)',
    ),
    Flag.optional,
  ),
  once: Flag.Boolean('once').pipe(
    Flag.withDescription('Close the sessions and exit once everything is sent'),
    Flag.withDefault(false),
  ),
};
type Input = Command.Command.Config.Infer<typeof parameters>;

function refuse(message: string): never {
  throw new CommandError(message, EXIT_USAGE);
}

function wholeNumber(flag: string, given: Option.Option<number>, most: number): number | undefined {
  const value = Option.getOrUndefined(given);
  return value === undefined || (value >= 1 && value <= most)
    ? value
    : refuse(`${flag} must be from 1 to ${most}.`);
}

function rangeOf(text: string): Prefix {
  const address = parseAddress(text);
  if (address) return { address, length: 8 * address.length };
  return (
    parsePrefix(text) ?? refuse(`--from "${text}" is neither an address nor a prefix such as 10.1.0.0/24.`)
  );
}

async function addressOf(host: string, ranges: readonly Prefix[]): Promise<Uint8Array> {
  const found = await lookup(host, { all: true }).catch(() => {
    throw new CommandError(`Cannot find the address of "${host}"; check --to.`);
  });
  const addresses = found
    .flatMap(({ address }) => parseAddress(address) ?? [])
    .sort((a, b) => a.length - b.length);
  const usable = addresses.find(({ length }) => ranges.every(({ address }) => address.length === length));
  return usable ?? refuse('--from and --to must be all IPv4 or all IPv6.');
}

function nextHopsOf(texts: readonly string[]): Uint8Array[] {
  const nextHops = texts.map(
    (text) => parseAddress(text) ?? refuse(`--next-hop "${text}" is not an address.`),
  );
  const families = new Set(nextHops.map(({ length }) => length));
  return families.size === nextHops.length
    ? nextHops
    : refuse('Give --next-hop at most once for IPv4 and once for IPv6.');
}

async function optionsOf(input: Input): Promise<ReplayOptions> {
  const to = parseEndpoint(input.to, BGP_PORT);
  if (!to?.port) refuse(`--to "${input.to}" is not HOST, HOST:PORT or [IPV6]:PORT.`);
  const sessions = wholeNumber('--sessions', input.sessions, MAX_SESSIONS);
  const asn = wholeNumber('--asn', input.asn, MAX_ASN);
  if (asn && input.ebgp)
    refuse("Give --asn or --ebgp, not both: an --asn other than the target's is eBGP already.");
  const speed = Option.getOrElse(input.speed, () => Infinity);
  if (speed <= 0) refuse('--speed must be above 0.');
  const [ranges, nextHops] = [input.from.map(rangeOf), nextHopsOf(input.nextHop)];
  const address = await addressOf(to.host, ranges);
  const sources = sourceAddresses(address, ranges, sessions ?? MAX_SESSIONS);
  if (sessions && sessions > Math.max(1, sources.length)) {
    refuse(`${sessions} sessions need as many source addresses of this host; name them with --from.`);
  }
  const target = { host: formatAddress(address), port: to.port };
  return { target, sources, nextHops, speed, asn: asn ?? (input.ebgp ? 'recorded' : 'target') };
}

function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

async function report(
  input: Input,
  options: ReplayOptions,
  summary: ReplaySummary,
  ms: number,
): Promise<void> {
  const { recordedPeers, sessions, announced, withdrawn, updates, skipped } = summary;
  for (const [reason, routes] of skipped) warn(`warning: left out ${counted(routes, 'route')}: ${reason}.`);
  if (updates === 0 && (sessions === 0 || skipped.size > 0))
    throw new CommandError('The dump holds no route that can be played.');
  if (sessions < recordedPeers && Option.isNone(input.sessions)) {
    warn('warning: recorded peers shared sessions, for want of source addresses; name more with --from.');
  }
  await write(
    `Played ${counted(recordedPeers, 'recorded peer')} into ${formatEndpoint(options.target)} ` +
      `over ${counted(sessions, 'session')} in ${(ms / 1000).toFixed(1)} s: ${counted(announced, 'announcement')} ` +
      `and ${counted(withdrawn, 'withdrawal')} in ${counted(updates, 'UPDATE')}.\n`,
  );
}

const run = Effect.fnUntraced(function* (input: Input) {
  const options = yield* attempt(() => optionsOf(input));
  const { Replay } = yield* attempt(() => import('../../../loadtest/replay/replay.ts'));
  const { readDumpFile } = yield* attempt(() => import('../../../shared/mrt/file.ts'));
  const player = new Replay(options);
  yield* Effect.addFinalizer(() => Effect.promise(() => player.close()));
  const started = performance.now();
  const summary = yield* attempt(() =>
    player.play(readDumpFile(input.file, (message) => warn(`warning: ${message}`))),
  );
  yield* attempt(() => report(input, options, summary, performance.now() - started));
  if (input.once) return;
  stopIsSuccess();
  yield* attempt(() => write('Holding the sessions. Ctrl-C closes them.\n').then(() => player.lost));
}, Effect.scoped);

export const replay = Command.make('replay', parameters, run).pipe(
  Command.withDescription('Play an MRT dump into a BGP speaker'),
  Command.withExamples([
    {
      command: 'mirrorball replay bview.gz --to 127.0.0.1:1179',
      description: 'One session for each recorded peer',
    },
    {
      command: 'mirrorball replay updates.bz2 --to 127.0.0.1 --sessions 1 --speed 10',
      description: 'Paced updates',
    },
  ]),
);
