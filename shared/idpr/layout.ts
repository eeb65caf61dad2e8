/** Message layouts, each written once for both reading and writing. Integers are in network byte order. */
import { FieldReader } from '../net/field-reader.ts';

/** All that a parser throws for bad input. */
export class MalformedMessage extends Error {}

const cutShort = (at: number): Error => new MalformedMessage(`the message is cut short at byte ${at}`);

export class Reader extends FieldReader {
  constructor(bytes: Uint8Array) {
    super(bytes, cutShort);
  }
}

export interface Layout<T> {
  /** `count` is given to `items`, whose number stands apart from them. */
  read(reader: Reader, count?: number): T;
  write(out: number[], value: T): void;
}

export function decode<T>(layout: Layout<T>, bytes: Uint8Array): T {
  const reader = new Reader(bytes);
  const value = layout.read(reader);
  if (reader.left > 0) throw new MalformedMessage(`${reader.left} bytes follow the last field`);
  return value;
}

/** @throws RangeError if a value or a count does not fit its field. */
export function encode<T>(layout: Layout<T>, value: T): Uint8Array {
  const out: number[] = [];
  layout.write(out, value);
  return Uint8Array.from(out);
}

export function uint(width: number): Layout<number> {
  const limit = 256 ** width;
  return {
    read: (reader) => reader.number(width),
    write(out, value) {
      if (!(value >= 0 && value < limit)) throw new RangeError(`${value} does not fit ${width} bytes`);
      for (let place = limit / 256; place >= 1; place /= 256) out.push(Math.floor(value / place) % 256);
    },
  };
}

export const [U8, U16, U24, U32, U48] = [uint(1), uint(2), uint(3), uint(4), uint(6)];

export function mapped<Wire, T>(
  layout: Layout<Wire>,
  from: (wire: Wire) => T,
  to: (value: T) => Wire,
): Layout<T> {
  return {
    read: (reader, count) => from(layout.read(reader, count)),
    write: (out, value) => layout.write(out, to(value)),
  };
}

export function checked<T>(layout: Layout<T>, holds: (value: T) => boolean, fault: string): Layout<T> {
  const check = (value: T): T => {
    if (!holds(value)) throw new MalformedMessage(fault);
    return value;
  };
  return mapped(layout, check, (value) => value);
}

/** In the right-most bit of a byte. */
export const BIT = mapped(U8, (byte) => (byte & 1) === 1, Number);

/** A copy of all that is left. */
export const REST: Layout<Uint8Array> = {
  read: (reader) => Uint8Array.from(reader.bytes(reader.left)),
  write: (out, bytes) => bytes.forEach((byte) => out.push(byte)),
};

export function items<T>(item: Layout<T>): Layout<readonly T[]> {
  return {
    read(reader, count = 0) {
      const values: T[] = [];
      while (values.length < count) values.push(item.read(reader));
      return values;
    },
    write: (out, values) => values.forEach((value) => item.write(out, value)),
  };
}

/** Items after their number, in 16 bits unless told. */
export function list<T>(item: Layout<T>, count = U16): Layout<readonly T[]> {
  const all = items(item);
  return {
    read: (reader) => all.read(reader, count.read(reader)),
    write(out, values) {
      count.write(out, values.length);
      all.write(out, values);
    },
  };
}

/** A value after its length in bytes. */
export function sized<T>(layout: Layout<T>, length = U16): Layout<T> {
  return {
    read: (reader) => decode(layout, reader.bytes(length.read(reader))),
    write(out, value) {
      const bytes = encode(layout, value);
      length.write(out, bytes.length);
      REST.write(out, bytes);
    },
  };
}

/** A byte that is sent as 0, and ignored. */
export const UNUSED = 'unused';

type Field<T> =
  | { [Key in keyof T]: readonly [key: Key, layout: Layout<T[Key]>] }[keyof T]
  | readonly [countOf: keyof T, role: 'count', layout: Layout<number>]
  | typeof UNUSED;

export function record<T extends object>(...fields: readonly Field<T>[]): Layout<T> {
  return {
    read(reader) {
      // A count waits in the place of its items.
      const value: Partial<Record<keyof T, unknown>> = {};
      for (const field of fields) {
        if (field === UNUSED) U8.read(reader);
        else if (field.length === 3) value[field[0]] = field[2].read(reader);
        else value[field[0]] = field[1].read(reader, value[field[0]] as number | undefined);
      }
      return value as T;
    },
    write(out, value) {
      for (const field of fields) {
        if (field === UNUSED) U8.write(out, 0);
        else if (field.length === 3) field[2].write(out, (value[field[0]] as readonly unknown[]).length);
        else field[1].write(out, value[field[0]]);
      }
    },
  };
}

export interface Attribute {
  readonly type: number;
  readonly value: Uint8Array;
}

/** Type, length and value, as the attributes of a transit policy and requested services have them. */
export const ATTRIBUTE = record<Attribute>(['type', U16], ['value', sized(REST)]);
