/** Faults in a file that a person wrote, and where they are. */
import { printable } from '../../telemetry/printable.ts';

const MAX_PROBLEMS_SHOWN = 50;
const MAX_QUOTED_LENGTH = 64;

/** Keys and list positions, from the top of a document. */
export type Path = readonly PropertyKey[];

export interface Problem {
  /** Into the decoded text. */
  readonly offset: number;
  readonly message: string;
}

/** A file that cannot be used. The message is ready to print, with one line for each fault. */
export class FileError extends Error {}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

/** Lines as `FILE:LINE:COLUMN: message`. The source is never quoted whole: it may hold a misplaced secret. */
export function fileError(fileName: string, text: string, problems: readonly Problem[]): FileError {
  const lines = problems
    .toSorted((a, b) => a.offset - b.offset)
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ offset, message }) => {
      const column = offset - text.slice(0, offset).lastIndexOf('\n');
      return `${fileName}:${lineAt(text, offset)}:${column}: ${message}`;
    });
  if (problems.length > lines.length) lines.push(`${fileName}: and ${problems.length - lines.length} more`);
  return new FileError(lines.map(printable).join('\n'));
}

export function quoted(text: string): string {
  return `"${text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text}"`;
}

export function formatPath(path: Path): string {
  return path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step).slice(0, MAX_QUOTED_LENGTH)}`))
    .join('')
    .replace(/^\./, '');
}
