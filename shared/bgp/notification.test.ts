import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { cease, decodeNotification, describeNotification, encodeNotification } from './notification.ts';
import { hex } from './session.fixture.ts';

test.for([
  ['0400', 'Hold Timer Expired'],
  ['0201 0004', 'OPEN Message Error, Unsupported Version Number (data 0004)'],
  ['020b', 'OPEN Message Error, Role Mismatch'],
  ['0209', 'OPEN Message Error, subcode 9'],
  ['030b', 'UPDATE Message Error, Malformed AS_PATH'],
  ['0503 01', 'Finite State Machine Error, Unexpected Message in Established (data 01)'],
  ['0800', 'Send Hold Timer Expired'],
  ['6301', 'error code 99, subcode 1'],
  ['0602 00', 'Cease, Administrative Shutdown'],
  ['0602 03 68c3a9', 'Cease, Administrative Shutdown: "hé"'],
  ['0604 02 c0af', 'Cease, Administrative Reset (data 02c0af)'],
  ['0602 09 6869', 'Cease, Administrative Shutdown (data 096869)'],
  ['0609 0602 02 6869', 'Hard Reset for Cease, Administrative Shutdown: "hi"'],
  ['0609', 'Cease, Hard Reset'],
])('%s reads as %s', ([body, words]) => {
  expect(describeNotification(decodeNotification(hex(body)))).toBe(words);
});

test('a shutdown communication is cut between characters', () => {
  return fc.assert(
    fc.property(fc.string({ unit: 'grapheme', minLength: 1, size: 'large' }), (text) => {
      const { data } = cease(2, text);
      expect(data[0]).toBe(data.length - 1);
      expect(text.startsWith(Buffer.from(data.subarray(1)).toString())).toBe(true);
    }),
  );
});

test('huge data neither overflows the message nor the description', () => {
  const nested = { code: 6, subcode: 9, data: Buffer.alloc(65_000, hex('0609')) };
  expect(encodeNotification(nested)).toHaveLength(4096);
  expect(describeNotification(nested).length).toBeLessThan(200);
});
