import { Readable } from 'node:stream';
import { readDump } from '../../shared/mrt/reader.ts';

export function batchesOf(...records) {
  return readDump(Readable.from([Buffer.concat(records)]), (warning) => {
    throw new Error(warning);
  });
}
