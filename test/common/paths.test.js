import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pathFromBytes, pathToBytes } from '../../src/common/paths.ts';

test.each([
  ['636166e9', 'caf\udce9'],
  ['c3a9ff', 'é\udcff'],
  ['f09f9280ff', '💀\udcff'],
  ['eda080', '\udced\udca0\udc80'],
  ['e697', '\udce6\udc97'],
  ['efbbbf61', '\ufeffa'],
])('the bytes %s', (hex, path) => {
  expect(pathFromBytes(Buffer.from(hex, 'hex'))).toBe(path);
  expect(pathToBytes(path).toString('hex')).toBe(hex);
});

test('any bytes come back as they were', () => {
  const property = fc.property(fc.uint8Array(), (bytes) =>
    pathToBytes(pathFromBytes(Buffer.from(bytes))).equals(bytes),
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
