/**
 * Every message is the MessagePack array `[format, sender, body]`. The first two never change meaning, so that any
 * two releases can tell that they differ.
 */
import { Packr } from 'msgpackr';

export const BUS_FORMAT = 1;

const packr = new Packr({ useRecords: false, mapsAsObjects: true, encodeUndefinedAsNil: false });

export class UnreadableMessage extends Error {}

export class FormatMismatch extends UnreadableMessage {
  constructor(sender: string, format: number) {
    super(
      `refusing ${sender}, which speaks bus format ${format} while this actor speaks ${BUS_FORMAT}: ` +
        'run the same release everywhere, or give the new cluster another router.name',
    );
  }
}

/** The result may share memory with later ones, but is never overwritten. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

export function unpack(bytes: Uint8Array): unknown {
  try {
    return packr.unpack(bytes);
  } catch (cause) {
    throw new UnreadableMessage('not a Mirrorball message: it is not MessagePack', { cause });
  }
}

export function seal(sender: string, body: unknown): Uint8Array {
  return packr.pack([BUS_FORMAT, sender, body]);
}

/** Binary fields of the body alias `bytes`. @throws UnreadableMessage */
export function unseal(bytes: Uint8Array): unknown {
  const envelope = unpack(bytes);
  if (!Array.isArray(envelope) || typeof envelope[0] !== 'number' || typeof envelope[1] !== 'string') {
    throw new UnreadableMessage('not a Mirrorball message');
  }
  if (envelope[0] !== BUS_FORMAT) throw new FormatMismatch(envelope[1], envelope[0]);
  return envelope[2];
}
