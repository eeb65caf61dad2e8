/** A worker process: it answers the calls of its parent, and ends with it. */
import { messageOf } from '../../shared/telemetry/log.ts';
import type { Phase } from '../scenario/model.ts';
import { generateTable } from '../workload/generate.ts';
import { readRecordedTable } from '../workload/recorded.ts';
import type { Plan } from './client.ts';
import { Crew, type Findings, type Status } from './crew.ts';

export interface TableSummary {
  readonly prefixes: number;
  readonly attributeSets: number;
  readonly warnings: readonly string[];
}

export interface Calls {
  setUp(plan: Plan): Promise<TableSummary>;
  prepare(phase: Phase): void;
  start(startAt: number): void;
  status(nothing: null): Status;
  findings(nothing: null): Findings;
}

export interface Request {
  readonly call: keyof Calls;
  readonly argument: unknown;
}

export type Reply = { readonly value: unknown } | { readonly error: string };

export function serveAsWorker(): void {
  let crew: Crew;
  const calls: Calls = {
    async setUp(plan) {
      const { scenario, asn } = plan;
      const warnings: string[] = [];
      const table =
        scenario.mrt === null
          ? generateTable({ ...scenario, anycast: scenario.anycast.prefixes })
          : await readRecordedTable(scenario.mrt, scenario, asn, (warning) => warnings.push(warning));
      crew = new Crew(plan, table);
      return { prefixes: table.size, attributeSets: table.attributes.count, warnings };
    },
    prepare: (phase) => crew.prepare(phase),
    start: (startAt) => crew.start(startAt),
    status: () => crew.status(),
    findings: () => crew.findings(),
  };
  const answer = async ({ call, argument }: Request): Promise<Reply> => ({
    value: await calls[call](argument as never),
  });
  process.on('disconnect', () => process.exit());
  process.on('message', (request: Request) => {
    void answer(request)
      .catch((error: unknown): Reply => ({ error: messageOf(error) }))
      .then((reply) => process.send?.(reply));
  });
}
