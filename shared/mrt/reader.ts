/** Reads a dump as a stream, in memory that does not grow with the file. */
import { decodeBgp, decodeBgp4mp } from './bgp4mp.ts';
import { decompress } from './decompress.ts';
import type { Entry, RecordedPeer } from './entry.ts';
import { DamagedRecord, UnreadableDump, type Warn } from './problem.ts';
import { BGP, BGP4MP, BGP4MP_ET, type MrtRecord, readRecords, TABLE_DUMP, TABLE_DUMP_V2 } from './records.ts';
import { decodePeerIndexTable, decodeRib, decodeTableDump, PEER_INDEX_TABLE } from './table-dump.ts';

const MAX_RECORD_WARNINGS = 20;
const MAX_DAMAGED_IN_A_ROW = 10_000;

class RecordDecoder {
  readonly #warn: Warn;
  readonly #unknownKinds = new Set<number>();
  #peers: readonly RecordedPeer[] = [];
  #offset = 0;
  #warnings = 0;
  #damagedInARow = 0;

  constructor(warn: Warn) {
    this.#warn = warn;
  }

  decode(record: MrtRecord): readonly Entry[] {
    this.#offset = record.offset;
    try {
      const entries = this.#decodeByType(record) ?? this.#skipUnknown(record);
      this.#damagedInARow = 0;
      return entries;
    } catch (error) {
      if (!(error instanceof DamagedRecord)) throw error;
      this.#warnOfRecord(`damaged, and skipped: ${error.message}`);
      this.#damagedInARow++;
      return [];
    }
  }

  checkProgress(): void {
    if (this.#damagedInARow < MAX_DAMAGED_IN_A_ROW) return;
    throw new UnreadableDump(
      `${MAX_DAMAGED_IN_A_ROW} records in a row are damaged; gave up at byte ${this.#offset}`,
    );
  }

  finish(): void {
    const unshown = this.#warnings - MAX_RECORD_WARNINGS;
    if (unshown > 0) this.#warn(`${unshown} more warnings about records are not shown`);
  }

  #decodeByType(record: MrtRecord): readonly Entry[] | undefined {
    switch (record.type) {
      case BGP:
        return decodeBgp(record, this.#warnOfRecord);
      case TABLE_DUMP:
        return decodeTableDump(record);
      case TABLE_DUMP_V2:
        if (record.subtype !== PEER_INDEX_TABLE) return decodeRib(record, this.#peers);
        // Should this table be damaged, its routes must not be credited to the peers of the one before.
        this.#peers = [];
        this.#peers = decodePeerIndexTable(record);
        return [];
      case BGP4MP:
      case BGP4MP_ET:
        return decodeBgp4mp(record, this.#warnOfRecord);
      default:
        return undefined;
    }
  }

  #skipUnknown({ type, subtype }: MrtRecord): readonly Entry[] {
    const kind = (type << 16) | subtype;
    if (this.#unknownKinds.has(kind)) return [];
    if (this.#unknownKinds.size < MAX_RECORD_WARNINGS) this.#unknownKinds.add(kind);
    this.#warnOfRecord(`type ${type}, subtype ${subtype} is not supported; all such records are skipped`);
    return [];
  }

  readonly #warnOfRecord: Warn = (message) => {
    if (++this.#warnings <= MAX_RECORD_WARNINGS) this.#warn(`the record at byte ${this.#offset}: ${message}`);
  };
}

/** The entries of a plain, gzip or bzip2 dump, in order, in small batches. Throws `UnreadableDump`. */
export async function* readDump(source: AsyncIterable<Uint8Array>, warn: Warn): AsyncGenerator<Entry[]> {
  const decoder = new RecordDecoder(warn);
  try {
    for await (const records of readRecords(decompress(source, warn), warn)) {
      const batch: Entry[] = [];
      for (const record of records) for (const entry of decoder.decode(record)) batch.push(entry);
      yield batch;
      decoder.checkProgress();
    }
  } finally {
    decoder.finish();
  }
}
