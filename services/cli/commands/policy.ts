import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import * as Flag from 'effect/cli/Flag';
import { attempt } from '../failure.ts';

function text(name: string, description: string): Flag.Flag<string> {
  return Flag.String(name).pipe(Flag.withDescription(description), Flag.withDefault(''));
}

function list(name: string, description: string): Flag.Flag<readonly string[]> {
  return Flag.String(name).pipe(Flag.withDescription(description), Flag.atLeast(0));
}

function toggle(name: string, description: string): Flag.Flag<boolean> {
  return Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false));
}

const parameters = {
  file: Argument.String('FILE').pipe(Argument.withDescription('The YAML configuration')),
  prefix: Argument.String('PREFIX').pipe(Argument.withDescription("The route's prefix")),
  policy: list('policy', "Policies to try, in order. Default: the peer's"),
  peer: text('peer', 'The address or name of the peer that sends the route, or is sent it'),
  export: toggle('export', "Try the peer's export policy, in place of its import policy"),
  asPath: text('as-path', 'Such as "65001 65002 {65003,65004}"'),
  community: list('community', 'Such as 65000:1 or no-export'),
  extendedCommunity: list('extended-community', 'Such as rt:65000:1'),
  largeCommunity: list('large-community', 'Such as 65000:1:2'),
  nextHop: text('next-hop', 'An address'),
  localPref: text('local-pref', 'Default: 100'),
  med: text('med', 'Default: none'),
  json: toggle('json', 'Print JSON'),
};

const test = Command.make('test', parameters, (options) =>
  attempt(async () => (await import('../policy-test.ts')).testPolicy(options)),
).pipe(
  Command.withDescription('Show which terms a route hits, and what becomes of it'),
  Command.withExamples([
    {
      command:
        'mirrorball policy test router.yaml 192.0.2.0/24 --policy from-transit --as-path "64500 64501"',
      description: 'Try one policy',
    },
    {
      command: 'mirrorball policy test router.yaml 192.0.2.0/24 --peer east --export --community 65000:1',
      description: 'Try what a peer is sent',
    },
  ]),
);

export const policy = Command.make('policy').pipe(
  Command.withDescription('Work with import and export policies'),
  Command.withExamples([
    {
      command: 'mirrorball policy test router.yaml 192.0.2.0/24 --policy from-transit',
      description: 'Try a policy on a route',
    },
  ]),
  Command.withSubcommands([test]),
);
