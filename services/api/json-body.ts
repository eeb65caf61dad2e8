/** Large JSON bodies. Parsed, a text of brackets takes twenty times its size, so its values are counted first. */
import { Refusal, unreadableBody } from './refusal.ts';

/** A neighbour has about 60. */
const MAX_VALUES = 4_000_000;
/** An AS-path pattern of the greatest depth has about 180. */
const MAX_DEPTH = 256;

/** The place of the quotation mark that ends the string. */
function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}

function checkSize(text: string): void {
  for (let at = 0, values = 0, depth = 0; at < text.length; at++) {
    const mark = text[at];
    if (mark === '"') at = endOfString(text, at);
    else if (mark === ']' || mark === '}') depth--;
    else if (mark === ',' || mark === '[' || mark === '{') {
      if (mark !== ',' && ++depth > MAX_DEPTH)
        throw new Refusal('tooLarge', `The request body nests deeper than the limit of ${MAX_DEPTH} levels.`);
      if (++values > MAX_VALUES)
        throw new Refusal('tooLarge', `The request body has more than the limit of ${MAX_VALUES} values.`);
    }
  }
}

/** @throws Refusal */
export function parseLargeJson(text: string): unknown {
  checkSize(text);
  try {
    return JSON.parse(text);
  } catch {
    throw unreadableBody();
  }
}
