import * as Argument from 'effect/cli/Argument';
import * as Command from 'effect/cli/Command';
import type { RouteAnswer } from '../../../shared/api/idpr.ts';
import { printable } from '../../../shared/telemetry/printable.ts';
import { apiFlags, optionalText, withApi } from '../api-flags.ts';
import { write } from '../output.ts';
import { type Column, tableFormatter } from '../table.ts';

const parameters = {
  from: Argument.String('FROM').pipe(Argument.withDescription('The source: a domain, or an address in one')),
  to: Argument.String('TO').pipe(Argument.withDescription('The destination, likewise')),
  policy: optionalText(
    'policy',
    'NAME',
    'The source policy (default: the first that all their traffic fits)',
  ),
  ...apiFlags,
};

function summaryOf({ from, to, sourcePolicy, route, exhausted }: RouteAnswer): string {
  const subject = `from ${from} to ${to}${sourcePolicy === null ? '' : ` under ${printable(sourcePolicy)}`}`;
  if (!route)
    return exhausted
      ? `The search for a route ${subject} reached its limit.\n`
      : `There is no route ${subject}.\n`;
  const { hops, bidirectional, cached, delayMs, delayVariationMs, bandwidth, costCents } = route;
  const facts = [
    bidirectional ? 'both ways' : 'one way',
    ...hops
      .slice(0, -1)
      .map(({ domain, transitPolicies }) => `policy ${transitPolicies.join(' and ')} of ${domain}`),
    delayMs !== null && `delay ${delayMs} ms`,
    delayVariationMs !== null && `variation ${delayVariationMs} ms`,
    bandwidth !== null && `${bandwidth / 1e6} Mbit/s`,
    costCents > 0 && `${costCents} cents`,
    cached && 'cached',
  ];
  return `The route ${subject} is ${[from, ...hops.map(({ domain }) => domain)].join(' > ')}.\n${facts.filter(Boolean).join(', ')}\n`;
}

function textOf(answer: RouteAnswer): string {
  // Most pairs of domains have only the one virtual gateway.
  const short = (gateway: string): string => gateway.replace(/\/1$/, '');
  const columns: Column<RouteAnswer['candidates'][number]>[] = [
    {
      title: 'CANDIDATE',
      cell: ({ virtualGateways }) => [answer.from, ...virtualGateways.map(short)].join(' > '),
    },
    { title: 'STATUS', cell: ({ status }) => status },
    { title: 'REASON', cell: ({ reason }) => reason },
  ];
  const none = 'No known virtual gateways connect the two. See "mirrorball show idpr domains".\n';
  return (
    summaryOf(answer) +
    (answer.candidates.length > 0 ? `\n${tableFormatter(columns)(answer.candidates)}` : none)
  );
}

const EXAMPLE = {
  command: 'mirrorball idpr route 65001 65004',
  description: 'Which domains that traffic would pass',
};

const route = Command.make('route', parameters, ({ from, to, policy, ...input }) =>
  withApi(input, async (client) => {
    const answer = await client.get<RouteAnswer>('/v1/idpr/route', { from, to, policy });
    await write(input.json ? `${printable(JSON.stringify(answer))}\n` : textOf(answer));
  }),
).pipe(
  Command.withDescription('Show the policy route that would be chosen, and what rules out the others'),
  Command.withExamples([
    EXAMPLE,
    {
      command: 'mirrorball idpr route 192.0.2.7 198.51.100.9 --policy bulk',
      description: 'The same for two hosts, under one source policy',
    },
  ]),
);

export const idpr = Command.make('idpr').pipe(
  Command.withDescription("Ask a running router's IDPR route server"),
  Command.withExamples([EXAMPLE]),
  Command.withSubcommands([route]),
);
