/** Prints a list of any length, holding one page of it at a time. */
import { printable } from '../../shared/telemetry/printable.ts';
import { write } from './output.ts';

type Pages<Item> = AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>;

/** One item to a line. If a page fails, the array stays open, so that no parser takes it for the whole list. */
export async function printJsonArray<Item>(pages: Pages<Item>): Promise<void> {
  let separator = '[\n';
  for await (const items of pages) {
    if (items.length === 0) continue;
    await write(separator + items.map((item) => printable(JSON.stringify(item))).join(',\n'));
    separator = ',\n';
  }
  await write(separator === ',\n' ? '\n]\n' : '[]\n');
}
