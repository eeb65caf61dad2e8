/** Aligned tables. */
import { printable } from '../../shared/telemetry/printable.ts';
import { styled, write } from './output.ts';

export interface Column<Row> {
  readonly title: string;
  /** Null, undefined and empty text print as a dash. */
  readonly cell: (row: Row) => string | number | null | undefined;
  readonly align?: 'right';
}

/** Lays out a table page by page. The first page brings the heading; a later one can only widen a column. */
export function tableFormatter<Row>(columns: readonly Column<Row>[]): (rows: readonly Row[]) => string {
  const widths = columns.map(({ title }) => title.length);
  const pad = (text: string, n: number): string =>
    columns[n]!.align === 'right' ? text.padStart(widths[n]!) : text.padEnd(widths[n]!);
  const line = (cells: readonly string[]): string => cells.map(pad).join('  ').trimEnd();
  let headed = false;
  return (rows) => {
    const body = rows.map((row) => columns.map(({ cell }) => printable(String(cell(row) ?? '')) || '-'));
    for (const cells of body) cells.forEach((text, n) => (widths[n] = Math.max(widths[n]!, text.length)));
    const heading = headed ? '' : `${styled('bold', line(columns.map(({ title }) => title)))}\n`;
    headed = true;
    return heading + body.map((cells) => `${line(cells)}\n`).join('');
  };
}

export function printTable<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): Promise<void> {
  return write(tableFormatter(columns)(rows));
}
