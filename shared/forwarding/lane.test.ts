import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchWriter, readBatch, type PacketMessage, type PacketRecord } from './batch.ts';
import { Lane, LANE_BYTES } from './lane.ts';

const record = (bytes: Uint8Array): PacketRecord => ({
  verb: 0,
  protocol: 1,
  port: 0,
  link: 2,
  address: undefined,
  bytes,
});

function lane() {
  const [sent, drops] = [[] as PacketMessage[], {} as Record<string, number>];
  const made = new Lane(
    (message) => sent.push({ ...message, records: Uint8Array.from(message.records) }),
    (_protocol, reason, count) => (drops[reason] = (drops[reason] ?? 0) + count),
  );
  return { lane: made, sent, drops };
}

test('a batch gives back the records that went in', async () => {
  const octet = fc.nat(255);
  const records = fc.record({
    verb: octet,
    protocol: octet,
    port: octet,
    link: fc.nat(),
    address: fc.option(fc.uint8Array({ minLength: 1, maxLength: 16 }), { nil: undefined }),
    actor: fc.option(fc.string({ minLength: 1 }), { nil: undefined }),
    bytes: fc.uint8Array(),
  });
  await fc.assert(
    fc.property(fc.array(records), (written) => {
      const [writer, read] = [new BatchWriter(), [] as PacketRecord[]];
      for (const one of written) writer.add(one);
      readBatch(writer.take(), (one) => read.push(one));
      expect(read).toEqual(written);
    }),
  );
});

test('an actor that does not answer is sent a bounded amount, and the rest is counted', async () => {
  const { lane: stuck, sent, drops } = lane();
  for (let n = 0; n < 5000; n++) stuck.add(record(new Uint8Array(1000)));
  await Promise.resolve();
  expect(sent.reduce((sum, { records }) => sum + records.length, 0)).toBeLessThan(LANE_BYTES + 2000);
  stuck.close();
  expect(drops['queue-full']! + drops['actor-lost']!).toBe(5000);
});

test('the answer to a heartbeat returns the credit of lost batches', async () => {
  const { lane: lossy, sent, drops } = lane();
  for (let n = 0; n < 5000; n++) lossy.add(record(new Uint8Array(1000)));
  await Promise.resolve();
  lossy.heartbeat();
  lossy.answered(sent.splice(0).at(-1)!.sequence);
  lossy.add(record(new Uint8Array(1000)));
  await Promise.resolve();
  expect(sent).toHaveLength(1);
  expect(drops['queue-full']! + drops['bus-loss']!).toBe(5000);
});
