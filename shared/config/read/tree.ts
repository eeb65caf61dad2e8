/**
 * YAML text as a tree that remembers where each value was written. Every scalar stays text, so that YAML's guesses
 * never change it: the AS number 1.10 is not 1.1, and the community 65000:10 is not a time.
 */
import { Composer, isAlias, isMap, isScalar, Lexer, Parser } from 'yaml';
import type { CST, ParsedNode, Scalar, YAMLError, YAMLMap } from 'yaml';
import { fileError, lineAt, type Path, type Problem, quoted } from './problem.ts';
import { UNDECODABLE } from './text.ts';

const MAX_DEPTH = 64;
const MAX_VALUES = 500_000;
const MAX_CHARACTERS = 8_000_000;
const MAX_TOKENS = 1_000_000;
const MAX_DUPLICATES = 50;
const NO_BREAK_SPACE_AS_SYNTAX = /\u00a0(?<=^ {0,128}(?:[\w.-]{1,64}:|-)?\u00a0)/m;
const TOO_DEEP = `this is nested deeper than the limit of ${MAX_DEPTH} levels.`;
const TOO_LONG = `here the file passes the limit of ${MAX_TOKENS} words, marks and spaces. Shorten it.`;
const TOO_LARGE = `with its aliases expanded, this is over the limit of ${MAX_VALUES} values. Use fewer aliases.`;
const TOO_WORDY = `with its aliases expanded, this is over the limit of ${MAX_CHARACTERS} characters. Use fewer aliases.`;

export interface Tree {
  /** Text, an array or an object. A key without a value holds an empty object. */
  readonly value: unknown;
  readonly offset: number;
  readonly keyOffset?: number;
  readonly children?: ReadonlyMap<PropertyKey, Tree>;
  /** These three count what aliases stand for, although an alias shares its anchor's tree. */
  readonly size: number;
  readonly characters: number;
  readonly depth: number;
}

/** The value at a path, or else the nearest one that encloses it. */
export function offsetOf(root: Tree, path: Path, part: 'key' | 'value'): number {
  let tree = root;
  for (const step of path) {
    const child = tree.children?.get(step);
    if (!child) break;
    tree = child;
  }
  return part === 'value' && typeof tree.value === 'string' ? tree.offset : (tree.keyOffset ?? tree.offset);
}

function syntaxAdvice({ code, message }: YAMLError): string {
  if (code === 'TAB_AS_INDENT') return 'a tab is used to indent, which YAML forbids. Indent with spaces.';
  // The parser's own words may end in a quotation of the source.
  const reason = message.replace(/: ["'].*/s, '').slice(0, 120);
  return `this is not valid YAML (${reason}). Check the indentation, and quote text that holds ": ", "[" or "#".`;
}

function isEmpty(node: Scalar.Parsed): boolean {
  return node.type === 'PLAIN' && /^(|~|null)$/i.test(node.source);
}

class TreeBuilder {
  readonly problems: Problem[] = [];
  readonly #anchors = new Map<string, Tree>();
  readonly #text: string;
  readonly #fileName: string;
  #merged = 0;

  constructor(text: string, fileName: string) {
    this.#text = text;
    this.#fileName = fileName;
  }

  document(): Tree {
    const composer = new Composer({ schema: 'failsafe', uniqueKeys: false });
    const [first, ...others] = composer.compose(this.#tokens(), true, this.#text.length);
    const errors = first?.errors ?? [];
    const tabs = errors.filter((error) => error.code === 'TAB_AS_INDENT');
    // What follows a syntax error is mostly its echo.
    const causes = tabs.length > 0 ? tabs : errors.slice(0, 1);
    if (causes.length > 0) {
      const oddSpace = this.#text.slice(0, causes[0]!.pos[1]).search(NO_BREAK_SPACE_AS_SYNTAX);
      if (oddSpace >= 0)
        this.#stop(oddSpace, 'YAML does not take a no-break space for a space. Type a plain one.');
      const problems = causes.map((error) => ({ offset: error.pos[0], message: syntaxAdvice(error) }));
      throw fileError(this.#fileName, this.#text, problems);
    }
    const second = others.find(({ contents }) => contents && !(isScalar(contents) && isEmpty(contents)));
    if (second) this.#stop(second.range[0], 'a second YAML document starts here. Remove the "---".');
    return this.#node(first?.contents ?? null, 0);
  }

  /** Depth and length are checked while parsing, before anything recurses or memory fills. */
  *#tokens(): Generator<CST.Token> {
    const parser = new Parser();
    let tokens = 0;
    for (const lexeme of new Lexer().lex(this.#text)) {
      if (++tokens > MAX_TOKENS) this.#stop(parser.offset, TOO_LONG);
      yield* parser.next(lexeme);
      if (parser.stack.length > MAX_DEPTH + 2) this.#stop(parser.offset, TOO_DEEP);
    }
    yield* parser.end();
  }

  #stop(offset: number, message: string): never {
    throw fileError(this.#fileName, this.#text, [{ offset, message }]);
  }

  #node(node: ParsedNode | null, parentOffset: number): Tree {
    if (node === null) return this.#branch({}, new Map(), parentOffset);
    const [offset] = node.range;
    if (isAlias(node)) {
      const advice = `there is no anchor ${quoted(`&${node.source}`)} above. Define it first, or quote the text.`;
      return this.#anchors.get(node.source) ?? this.#stop(offset, advice);
    }
    const tree = isScalar(node)
      ? this.#scalar(node)
      : isMap(node)
        ? this.#map(node)
        : this.#list(node.items, offset);
    if (node.anchor) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #scalar(node: Scalar.Parsed): Tree {
    const [offset] = node.range;
    if (node.source.includes(UNDECODABLE)) {
      this.problems.push({
        offset,
        message: 'this text is in an unknown code page. Save the file as UTF-8.',
      });
    }
    const value = isEmpty(node) ? {} : node.source.trim();
    return { value, offset, size: 1, characters: node.source.length, depth: 0 };
  }

  #list(nodes: readonly ParsedNode[], offset: number): Tree {
    const items = nodes.map((node) => this.#node(node, offset));
    const values = items.map((item) => item.value);
    return this.#branch(values, new Map(items.entries()), offset);
  }

  #map(node: YAMLMap.Parsed): Tree {
    const children = new Map<PropertyKey, Tree>();
    const merged: Tree[] = [];
    for (const pair of node.items) {
      const { value: key, offset: keyOffset } = this.#node(pair.key, node.range[0]);
      if (typeof key !== 'string') this.#stop(keyOffset, 'a key must be plain text. Put it in quotes.');
      const child = { ...this.#node(pair.value, keyOffset), keyOffset };
      const earlier = children.get(key);
      if (key === '<<') merged.push(...this.#mergeSources(child, keyOffset));
      else if (earlier) this.#duplicate(key, keyOffset, earlier);
      else children.set(key, child);
    }
    for (const source of merged) {
      for (const [key, child] of source.children ?? []) if (!children.has(key)) children.set(key, child);
    }
    const value = Object.fromEntries([...children].map(([key, child]) => [key, child.value]));
    return this.#branch(value, children, node.range[0]);
  }

  #duplicate(key: string, offset: number, earlier: Tree): void {
    const line = lineAt(this.#text, earlier.keyOffset ?? 0);
    const message = `duplicate key ${quoted(key)}: it is already on line ${line}. Keep one of them.`;
    if (this.problems.push({ offset, message }) >= MAX_DUPLICATES) {
      throw fileError(this.#fileName, this.#text, this.problems);
    }
  }

  #mergeSources(tree: Tree, offset: number): Tree[] {
    const sources = Array.isArray(tree.value) ? [...(tree.children?.values() ?? [])] : [tree];
    if (sources.some(({ value }) => typeof value === 'string' || Array.isArray(value))) {
      this.#stop(offset, 'only a mapping can be merged. Write "<<: *name", where "&name" marks a mapping.');
    }
    this.#merged += tree.size;
    if (this.#merged > MAX_VALUES) this.#stop(offset, TOO_LARGE);
    return sources;
  }

  #branch(value: unknown, children: ReadonlyMap<PropertyKey, Tree>, offset: number): Tree {
    let [size, characters, depth] = [1, 0, 1];
    for (const [key, child] of children) {
      size += child.size;
      characters += child.characters + (typeof key === 'string' ? key.length : 0);
      depth = Math.max(depth, child.depth + 1);
    }
    if (size > MAX_VALUES) this.#stop(offset, TOO_LARGE);
    if (characters > MAX_CHARACTERS) this.#stop(offset, TOO_WORDY);
    if (depth > MAX_DEPTH) this.#stop(offset, TOO_DEEP);
    return { value, offset, children, size, characters, depth };
  }
}

/** Throws a `FileError` if there is no tree to be had; lesser faults come back beside it. */
export function parseTree(text: string, fileName: string): { tree: Tree; problems: Problem[] } {
  const builder = new TreeBuilder(text, fileName);
  return { tree: builder.document(), problems: builder.problems };
}
