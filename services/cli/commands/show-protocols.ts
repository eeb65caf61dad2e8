import * as Command from 'effect/cli/Command';
import { PROTOCOL_VIEWS } from '../../../shared/api/protocol-views.ts';
import { pathOf, type ProtocolView } from '../../../shared/api/view.ts';
import type { ApiClient } from '../api-client.ts';
import { apiFlags, withApi } from '../api-flags.ts';
import { printJsonArray } from '../listing.ts';
import { type Column, printTable } from '../table.ts';

type Value = string | number | boolean | null | readonly (string | number)[];
type Row = Readonly<Record<string, Value>>;

function cellOf(value: Value | undefined): string | number | undefined {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return typeof value === 'object' ? value?.join(' ') : value;
}

function columnsOf({ fields }: ProtocolView): Column<Row>[] {
  return Object.entries(fields).flatMap(([key, { type, title }]) => {
    const align = type === 'integer' || type === 'number' ? ({ align: 'right' } as const) : {};
    return title ? { title, ...align, cell: (row: Row) => cellOf(row[key]) } : [];
  });
}

async function print(client: ApiClient, view: ProtocolView, json: boolean): Promise<void> {
  const rows = (await client.get<Record<string, Row[]>>(pathOf(view)))[view.name]!;
  await (json ? printJsonArray([rows]) : printTable(columnsOf(view), rows));
}

const exampleOf = ({ protocol, name, summary }: ProtocolView): { command: string; description: string } => ({
  command: `mirrorball show ${protocol} ${name}`,
  description: `List ${summary}`,
});

export const showProtocols = [...new Set(PROTOCOL_VIEWS.map(({ protocol }) => protocol))].map((protocol) => {
  const views = PROTOCOL_VIEWS.filter((view) => view.protocol === protocol);
  const commands = views.map((view) =>
    Command.make(view.name, apiFlags, (input) =>
      withApi(input, (client) => print(client, view, input.json)),
    ).pipe(Command.withDescription(`List ${view.summary}`), Command.withExamples([exampleOf(view)])),
  );
  return Command.make(protocol).pipe(
    Command.withDescription(
      `Look into ${protocol.toUpperCase()}: ${views.map(({ name }) => name).join(', ')}`,
    ),
    Command.withExamples(views.map(exampleOf)),
    Command.withSubcommands(commands),
  );
});
