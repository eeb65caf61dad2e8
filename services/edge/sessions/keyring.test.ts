import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseConfig } from '../../../shared/config/load.ts';
import { contains, formatPrefix, parseAddress, parsePrefix, prefixOf } from '../../../shared/net/address.ts';
import { Admission } from './admission.ts';
import { Keyring, readPassword } from './keyring.ts';

function setVariables(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

const bgpOf = (bgp) =>
  parseConfig(JSON.stringify({ router: { id: '192.0.2.1', asn: 1 }, bgp }), 'a.yaml').bgp;

test("the kernel's longest match gives every address the key of its own settings", () => {
  setVariables({ KEY_A: 'a', KEY_B: 'b' });
  const host = fc.nat(31).map((n) => `10.0.0.${n}`);
  const range = fc
    .tuple(host, fc.constantFrom(0, 27, 28, 29, 30, 31, 32))
    .map(([address, length]) => formatPrefix(prefixOf(parseAddress(address), length)));
  const settings = fc.constantFrom({}, { password: { env: 'KEY_A' } }, { password: { env: 'KEY_B' } });
  const property = fc.property(
    fc.dictionary(range, settings),
    fc.dictionary(host, settings),
    (ranges, neighbors) => {
      const groups = Object.entries(ranges).map(([accept, each], n) => [`g${n}`, { accept, ...each }]);
      const bgp = bgpOf({ groups: Object.fromEntries(groups), neighbors });
      const [keyring, admission] = [new Keyring(bgp), new Admission(bgp)];
      const keys = [...keyring.byPrefix()]
        .map(([text, key]) => ({ prefix: parsePrefix(text), key }))
        .toSorted((a, b) => b.prefix.length - a.prefix.length);
      for (let n = 0; n <= 32; n++) {
        const profile = admission.profileOf(`10.0.0.${n}`);
        const match = keys.find(({ prefix }) => contains(prefix, Uint8Array.of(10, 0, 0, n)));
        expect(match?.key ?? null).toBe(profile ? keyring.keyOf(profile.settings) : null);
      }
    },
  );
  return fc.assert(property);
});

test('a password that can no longer be read keeps its value, and one that never could is not "none"', () => {
  setVariables({ KEY_A: 'a' });
  const bgp = bgpOf({ neighbors: { '10.0.0.1': { password: { env: 'KEY_A' } } } });
  const [earlier, { settings }] = [new Keyring(bgp), bgp.neighbors[0]];
  setVariables({ KEY_A: '' });
  expect(new Keyring(bgp, earlier).keyOf(settings)).toBe('a');
  expect(new Keyring(bgp).keyOf(settings)).toBeUndefined();
});

test.each([
  ['é'.repeat(41), 'it is over the limit of 80 bytes'],
  ['one\ntwo', 'it must be one line of UTF-8 text'],
])('%j is refused without being shown', (value, reason) => {
  setVariables({ KEY_A: value });
  expect(() => readPassword({ env: 'KEY_A' })).toThrow(
    new Error(`Cannot use the password in $KEY_A: ${reason}.`).message,
  );
});

test('a password is not read from a device or a pipe', () =>
  expect(() => readPassword({ file: '/dev/null' })).toThrow('it is not a regular file'));
