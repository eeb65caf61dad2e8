/** The pieces that the schema of a hand-written file is made of. */
import * as Effect from 'effect/Effect';
import type { JsonSchema } from 'effect/JsonSchema';
import * as Schema from 'effect/Schema';
import * as SchemaGetter from 'effect/SchemaGetter';
import * as SchemaIssue from 'effect/SchemaIssue';
import { quoted } from './problem.ts';
import { EXTENSION_KEY } from './yaml.ts';

/** The annotation that holds a scalar's part of the published JSON Schema. */
const PUBLISHED = 'x-published';

/** Why a text is not a value, where there is more to say than what was expected. */
export class Refusal {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

export interface ScalarSyntax<T> {
  /** Completes "expected ...". */
  readonly expected: string;
  /** What an editor should accept. */
  readonly json: JsonSchema;
  readonly parse: (text: string) => T | Refusal | undefined;
}

export function parseScalar<T>({ expected, parse }: ScalarSyntax<T>, input: unknown): T | Refusal {
  if (typeof input === 'string')
    return parse(input) ?? new Refusal(`expected ${expected}, not ${quoted(input)}.`);
  if (Array.isArray(input)) return new Refusal(`expected ${expected}, not a list.`);
  const found = Object.keys(input ?? {}).length === 0 ? 'but the value is empty' : 'not a mapping';
  return new Refusal(`expected ${expected}, ${found}.`);
}

function decodedBy<From, To>(
  from: Schema.Decoder<From>,
  decode: (input: From) => To | Refusal,
): Schema.Decoder<To> {
  return from.pipe(
    Schema.decodeTo(
      Schema.declare((_value): _value is To => true),
      {
        decode: SchemaGetter.transformEffect((input: From) => {
          const value = decode(input);
          return value instanceof Refusal
            ? Effect.fail(new SchemaIssue.InvalidValue({ message: value.message }))
            : Effect.succeed(value);
        }),
        encode: SchemaGetter.forbidden(() => 'Hand-written files are only read.'),
      },
    ),
  );
}

export function scalar<T>(syntax: ScalarSyntax<T>): Schema.Decoder<T> {
  return decodedBy(Schema.Any.annotate({ [PUBLISHED]: syntax.json }), (input) => parseScalar(syntax, input));
}

/** A list. A single item needs no brackets. */
export function listOf<T>(item: Schema.Decoder<T>): Schema.Decoder<readonly T[]> {
  return Schema.Union([Schema.Array(item), decodedBy(item, (value) => [value])]);
}

/** A list that is copied to every peer, so that its cost is multiplied by their number. */
export function shortListOf<T>(most: number, item: Schema.Decoder<T>): Schema.Decoder<readonly T[]> {
  return decodedBy(listOf(item), (items) =>
    items.length <= most ? items : new Refusal(`this list is over the limit of ${most} items. Shorten it.`),
  );
}

/** A mapping that may be written as one scalar, which `expand` turns into the mapping. */
export function withShorthand<Short, T>(
  full: Schema.Decoder<T>,
  short: Schema.Decoder<Short>,
  expand: (value: Short) => NoInfer<T>,
): Schema.Decoder<T> {
  return Schema.Union([full, decodedBy(short, expand)]);
}

export function required<T>(schema: Schema.Decoder<T>, description: string): Schema.Decoder<T> {
  return schema.pipe(
    Schema.annotateEncoded({ description }),
    Schema.annotateKey({ messageMissingKey: description }),
  );
}

export function optional<T>(
  schema: Schema.Decoder<T>,
  description: string,
): Schema.optionalKey<Schema.Decoder<T>> {
  return Schema.optionalKey<Schema.Decoder<T>>(schema.pipe(Schema.annotateEncoded({ description })));
}

function inlinePublished(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !(PUBLISHED in value)) return value;
  const { [PUBLISHED]: published, ...rest } = value;
  return Object.assign(rest, published);
}

/** The JSON Schema of a file, as text, for editors. */
export function jsonSchemaText(schema: Schema.Top, title: string): string {
  const document = Schema.toJsonSchemaDocument(Schema.toEncoded(schema), {
    onExcessProperty: 'error',
    includeAnnotationKey: (key) => key === PUBLISHED,
  });
  const root = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title,
    ...document.schema,
    patternProperties: { [EXTENSION_KEY.source]: { description: 'Ignored: a place to define anchors.' } },
    $defs: document.definitions,
  };
  return `${JSON.stringify(root, inlinePublished, 2)}\n`;
}
