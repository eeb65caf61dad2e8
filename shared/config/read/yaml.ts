/** Reads YAML with a schema. Every fault is reported with its file, line and column. */
import { dirname, resolve } from 'node:path';
import * as Result from 'effect/Result';
import * as Schema from 'effect/Schema';
import { type Finding, findingsOf } from './issues.ts';
import { fileError, formatPath, type Path, type Problem } from './problem.ts';
import { normalizeText, readText } from './text.ts';
import { offsetOf, parseTree } from './tree.ts';

const MAX_YAML_BYTES = 4 * 1024 * 1024;
/** Reading stops here: one fault in what peers inherit is a fault in each of them. */
const MAX_CONTRADICTIONS = 200;

/** Keys at the top that are ignored, as a place to define anchors. */
export const EXTENSION_KEY = /^x-/;

/** What a format can do while it turns well-formed values into its model. */
export interface Reading {
  /** Records a contradiction at a path, or at the nearest key above it that was written. */
  readonly report: (path: Path, message: string) => void;
  /** The absolute form of a path that is relative to the file being read. */
  readonly file: (path: string) => string;
}

export interface YamlFormat<Written, Model> {
  /** Made of the pieces in `shapes.ts` and `scalars.ts`. */
  readonly schema: Schema.Decoder<Written>;
  readonly resolve: (written: Written, reading: Reading) => Model;
}

function withoutExtensions(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([key]) => !EXTENSION_KEY.test(key)));
}

/** Throws a `FileError`. */
export function parseYaml<Written, Model>(
  source: string,
  fileName: string,
  format: YamlFormat<Written, Model>,
): Model {
  const text = normalizeText(source);
  const { tree, problems } = parseTree(text, fileName);
  const locate = ({ path, part, message }: Finding): Problem => ({
    offset: offsetOf(tree, path, part),
    message: path.length > 0 ? `${formatPath(path)}: ${message}` : message,
  });
  const decode = Schema.decodeUnknownResult(format.schema, { errors: 'all', onExcessProperty: 'error' });
  const decoded = decode(withoutExtensions(tree.value));
  if (Result.isFailure(decoded)) {
    throw fileError(fileName, text, problems.concat(findingsOf(decoded.failure.issue).map(locate)));
  }
  const model = format.resolve(decoded.success, {
    report: (path, message) => {
      if (problems.push(locate({ path, part: 'value', message })) >= MAX_CONTRADICTIONS)
        throw fileError(fileName, text, problems);
    },
    file: (path) => resolve(dirname(fileName), path),
  });
  if (problems.length > 0) throw fileError(fileName, text, problems);
  return model;
}

/** Rejects with a `FileError`. */
export async function loadYaml<Written, Model>(
  path: string,
  format: YamlFormat<Written, Model>,
): Promise<Model> {
  return parseYaml(await readText(path, MAX_YAML_BYTES), path, format);
}
