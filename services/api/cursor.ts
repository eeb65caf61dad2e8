/** Cursors hold all there is to know about a listing, so any API process can serve its next page. */
import * as Option from 'effect/Option';
import * as Schema from 'effect/Schema';
import { Refusal } from './refusal.ts';

const CURSOR_FORMAT = 1;

export function encodeCursor(position: unknown): string {
  return Buffer.from(JSON.stringify([CURSOR_FORMAT, position])).toString('base64url');
}

export function decodeCursor<Position>(cursor: string, position: Schema.Codec<Position>): Position {
  const schema = Schema.fromJsonString(Schema.Tuple([Schema.Literal(CURSOR_FORMAT), position]));
  const decoded = Schema.decodeUnknownOption(schema)(Buffer.from(cursor, 'base64url').toString());
  if (Option.isSome(decoded)) return decoded.value[1];
  throw new Refusal(
    'badRequest',
    'This is not a cursor of this list. Pass the "next" of the page before, unchanged.',
  );
}
