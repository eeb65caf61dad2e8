/** Turns what a schema found into sentences that say what to do. */
import type * as SchemaAST from 'effect/SchemaAST';
import type * as SchemaIssue from 'effect/SchemaIssue';
import type { Path } from './problem.ts';
import { suggestion } from './suggest.ts';

export interface Finding {
  readonly path: Path;
  readonly part: 'key' | 'value';
  readonly message: string;
}

function keysOf(ast: SchemaAST.AST): string[] {
  return ast._tag === 'Objects' ? ast.propertySignatures.map(({ name }) => String(name)) : [];
}

function expectation(ast: SchemaAST.AST): string {
  const expected = ast.annotations?.['expected'];
  if (typeof expected === 'string') return expected;
  if (ast._tag === 'Union') return ast.types.map(expectation).join(', or ');
  if (ast._tag === 'Arrays') return 'a list, such as [a, b]';
  const [key] = keysOf(ast);
  return key === undefined ? 'names, each with ":" and its settings' : `indented keys, such as "${key}: ..."`;
}

/** Of the forms that a value may take, the one that was meant is the one that got furthest. */
function likeliest(attempts: readonly Finding[][]): Finding[] | undefined {
  const reach = (findings: Finding[]): number => findings[0]?.path.length ?? 0;
  return attempts.toSorted((a, b) => reach(b) - reach(a))[0];
}

export function findingsOf(issue: SchemaIssue.Issue, path: Path = []): Finding[] {
  const here = (message: string, part: Finding['part'] = 'value'): Finding[] => [{ path, part, message }];
  switch (issue._tag) {
    case 'Pointer':
      return findingsOf(issue.issue, [...path, ...issue.path]);
    case 'Filter':
    case 'Encoding':
      return findingsOf(issue.issue, path);
    case 'Composite':
      return issue.issues.flatMap((inner) => findingsOf(inner, path));
    case 'AnyOf':
      return (
        likeliest(issue.issues.map((inner) => findingsOf(inner, path))) ??
        here(`expected ${expectation(issue.ast)}.`)
      );
    case 'UnexpectedKey':
      return here(`unknown key. ${suggestion(String(path.at(-1)), keysOf(issue.ast))}`, 'key');
    case 'MissingKey':
      return here(`this key is missing. Add it. ${issue.annotations?.messageMissingKey ?? ''}`.trim(), 'key');
    case 'InvalidType':
    case 'OneOf':
      return here(`expected ${expectation(issue.ast)}.`);
    default:
      return here(issue.annotations?.message ?? 'this value is not allowed here.');
  }
}
