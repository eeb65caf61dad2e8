/** The small tables, each against a plain list. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DSR_CONSTANTS } from '../config/dsr-model.ts';
import { Neighbors } from './neighbors.ts';
import { EMPTY_PACKET } from './packet.ts';
import { SendBuffer } from './send-buffer.ts';
import { Clock } from './simulation/clock.ts';

const limits = fc.integer({ min: 1, max: 5 });
const many = (item) => fc.array(item, { size: 'medium' });

test('the send buffer gives each packet back once and in order, the oldest when it is full', () => {
  return fc.assert(
    fc.property(limits, many(fc.tuple(fc.nat(2), fc.nat(3))), (sendBufferSize, steps) => {
      const buffer = new SendBuffer({ ...DSR_CONSTANTS, sendBufferSize });
      let model = [];
      for (const [id, [destination, kind]] of steps.entries()) {
        if (kind > 0) {
          model.push({ ...EMPTY_PACKET, id, destination });
          expect(buffer.add(model.at(-1), id)).toBe(
            model.length > sendBufferSize ? model.shift() : undefined,
          );
        } else {
          const taken = buffer.take(({ packet }) => packet.destination === destination);
          expect(taken).toEqual(model.filter((packet) => packet.destination === destination));
          model = model.filter((packet) => !taken.includes(packet));
        }
        expect([buffer.size, buffer.nextExpiry]).toEqual([model.length, model[0] && model[0].id + 30_000]);
      }
    }),
  );
});

test('a neighbour has the interface and the hardware address that it was last heard with', () => {
  return fc.assert(
    fc.property(many(fc.tuple(fc.nat(3), fc.nat(1), fc.nat(2))), (frames) => {
      // The bytes of a frame are only lent.
      const [neighbors, lent] = [new Neighbors(2), new Uint8Array(6)];
      for (const [now, [address, port, octet]] of frames.entries())
        neighbors.hear(address, port, lent.fill(octet), now);
      lent.fill(9);
      for (const [address, [, port, octet]] of new Map(frames.map((frame) => [frame[0], frame])))
        expect(neighbors.find(address)).toMatchObject({ port, station: new Uint8Array(6).fill(octet) });
    }),
  );
});

test('the virtual clock runs timers by time and then by age, but none that is cancelled', () => {
  return fc.assert(
    fc.property(many(fc.tuple(fc.nat(20), fc.boolean())), (timers) => {
      const [clock, ran] = [new Clock(), []];
      for (const [n, [ms, kept]] of timers.entries()) {
        const cancel = clock.after(ms, () => ran.push([clock.now, n]));
        if (!kept) cancel();
      }
      clock.advance(15);
      const due = timers.flatMap(([ms, kept], n) => (kept && ms <= 15 ? [[ms, n]] : []));
      expect(ran).toEqual(due.sort(([a], [b]) => a - b));
    }),
  );
});
