import fc from 'fast-check';
import { createFallbackDecoder } from './text-decoder.js';

const edgeBytes = [
  0x0a, 0x61, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5,
];
const piece = fc.oneof(
  fc.constantFrom(...edgeBytes).map((byte) => [byte]),
  fc.constantFrom('\uFEFF', 'é', '€', '😀').map((character) => [...Buffer.from(character)]),
);

test('the stand-in decodes as TextDecoder does, whatever the bytes and wherever they are cut', () => {
  const property = fc.property(
    fc.array(piece),
    fc.integer({ min: 1, max: 5 }),
    fc.boolean(),
    (pieces, size, ignoreBOM) => {
      const bytes = Uint8Array.from(pieces.flat());
      const decoder = createFallbackDecoder(ignoreBOM);
      let text = '';
      for (let at = 0; at < bytes.length; at += size)
        text += decoder.decode(bytes.subarray(at, at + size), { stream: true });
      expect(text + decoder.decode()).toBe(new TextDecoder('utf-8', { ignoreBOM }).decode(bytes));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
