import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOf, toHex } from '../net/bytes.ts';
import { Framer } from './framer.ts';
import { END_OF_RIB, faultOf, hex, KEEPALIVE, message } from './session.fixture.ts';

const MARKER = 'ff'.repeat(16);

test.for([
  ['a marker with one bit off', `${'ff'.repeat(15)}fe 0013 04`, '1/1'],
  ['a length below the header', `${MARKER} 0012 02`, '1/2 0012'],
  ['a length above 4096', `${MARKER} 1001 02`, '1/2 1001'],
  ['a short OPEN', `${MARKER} 001c 01`, '1/2 001c'],
  ['a short UPDATE', `${MARKER} 0016 02`, '1/2 0016'],
  ['a short NOTIFICATION', `${MARKER} 0014 03`, '1/2 0014'],
  ['a long KEEPALIVE', `${MARKER} 0014 04`, '1/2 0014'],
  ['an unknown type', `${MARKER} 0013 06`, '1/3 06'],
])('%s is refused from its header alone, whole or byte by byte', ([, header, fault]) => {
  const sink = { message: () => true };
  expect(faultOf(() => new Framer().push(hex(header), sink))).toBe(fault);
  const framer = new Framer();
  expect(faultOf(() => hex(header).forEach((byte) => framer.push(Uint8Array.of(byte), sink)))).toBe(fault);
});

test('extended messages do not extend OPEN', () => {
  const framer = Object.assign(new Framer(), { maxBytes: 65_535 });
  expect(faultOf(() => framer.push(hex(`${MARKER} 1001 01`), { message: () => true }))).toBe('1/2 1001');
});

test('whole messages are delivered in place, through one view', () => {
  const chunk = Buffer.concat([END_OF_RIB, KEEPALIVE, END_OF_RIB]);
  const views = new Set();
  new Framer().push(chunk, { message: (_, view) => Boolean(views.add(view)) });
  expect([...views].map((view) => view.buffer === chunk.buffer)).toEqual([true]);
});

test('any cutting of the stream, and any stopping, gives the same messages', () => {
  const body = fc
    .tuple(
      fc.oneof(fc.integer({ min: 4, max: 60 }), fc.constantFrom(4077, 4078, 65_516)),
      fc.uint8Array({ minLength: 1 }),
    )
    .map(([size, fill]) => Buffer.alloc(size, fill).toString('hex'));
  const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 70_000 })), {
    minLength: 1,
  });
  return fc.assert(
    fc.property(fc.array(body), cuts, fc.integer({ min: 1, max: 9 }), (bodies, sizes, stopEvery) => {
      const stream = Buffer.concat(bodies.flatMap((each) => [message(2, each), KEEPALIVE]));
      const framer = Object.assign(new Framer(), { maxBytes: 65_535 });
      const seen = [];
      const sink = {
        message: (type, ...span) => seen.push([type, toHex(bytesOf(...span))]) % stopEvery !== 0,
      };
      for (let at = 0, n = 0; at < stream.length; n++)
        at += framer.push(stream.subarray(at, at + sizes[n % sizes.length]), sink);
      expect(seen).toEqual(
        bodies.flatMap((each) => [
          [2, each],
          [4, ''],
        ]),
      );
    }),
  );
});
