import { element, htmlPage, plots, table } from '../../../loadtest/report/page.ts';
import { linePlot, type Series } from '../../../loadtest/report/plot.ts';
import { type Column, count } from '../../../loadtest/report/summary.ts';
import type { Run, Scenario } from '../../../shared/dsr/simulation/scenario.ts';

const CELLS: Readonly<Record<string, (run: Run) => string | undefined>> = {
  'PAUSE (S)': (run) => count(run.pauseSeconds),
  'PACKETS SENT': (run) => count(run.sent),
  DELIVERED: (run) => `${(100 * run.deliveryRatio).toFixed(2)}%`,
  'ROUTING PACKETS': (run) => count(run.routingPackets),
  ACKNOWLEDGEMENTS: (run) => count(run.transmissions.ack),
  'OVERHEAD (KIB)': (run) => count(Math.round(run.overheadBytes / 1024)),
  'MEAN HOPS': (run) => run.hops?.toFixed(2),
  SHORTEST: (run) => run.shortestHops?.toFixed(2),
};

export const COLUMNS = Object.entries(CELLS).map(([title, cell]): Column<Run> => ({
  title,
  align: 'right',
  cell: (run) => cell(run) ?? null,
}));

export function describe(scenario: Scenario): string {
  const { nodes, width, height, range, speed, sources, rate, bytes, seconds, acknowledgements, seed } =
    scenario;
  return (
    `${nodes} nodes in ${width} m by ${height} m, heard for ${range} m, at up to ${speed} m/s. ` +
    `${sources} send ${rate} packets of ${bytes} bytes a second, for ${seconds} s. ` +
    `Acknowledgements by the ${acknowledgements} layer; seed ${seed}.`
  );
}

export function htmlReport(scenario: Scenario, runs: readonly Run[]): string {
  const line = (name: string, value: (run: Run) => number | null): Series => ({
    name,
    points: runs.filter((run) => value(run) !== null).map((run) => [run.pauseSeconds, value(run)!]),
  });
  const plot = (title: string, ...series: Series[]): string =>
    linePlot(`${title}, by pause time`, series, []);
  const kinds = (['request', 'reply', 'error'] as const).map((kind) =>
    line(kind, (run) => run.transmissions[kind]),
  );
  return htmlPage('DSR simulation', [
    element('p', describe(scenario)),
    table(COLUMNS, runs),
    element('h2', 'Plots'),
    plots([
      plot(
        'Packets delivered, in per cent',
        line('delivered', (run) => 100 * run.deliveryRatio),
      ),
      plot(
        'Routing packets',
        line('all', (run) => run.routingPackets),
        ...kinds,
      ),
      plot(
        'Mean hops',
        line('taken', (run) => run.hops),
        line('shortest', (run) => run.shortestHops),
      ),
      plot(
        'Overhead, in KiB',
        line('overhead', (run) => run.overheadBytes / 1024),
      ),
    ]),
  ]);
}
