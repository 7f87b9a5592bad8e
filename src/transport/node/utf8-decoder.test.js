import fc from 'fast-check';
import { chunksOf, cutPoints, streamBytes } from '../../../spec-tests/support/parser-model.js';
import { Utf8Decoder } from './utf8-decoder.js';

const edgeBytes = fc
  .array(fc.constantFrom(0x41, 0x80, 0x90, 0xa0, 0xbb, 0xbf, 0xc0, 0xc3, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xff))
  .map((bytes) => Buffer.from(bytes));

test('any bytes, split anywhere, decode as TextDecoder decodes them whole', () => {
  const property = fc.property(fc.oneof(streamBytes, edgeBytes), cutPoints, (bytes, cuts) => {
    const decoder = new Utf8Decoder();
    const pieces = chunksOf(bytes, cuts).map((chunk) => decoder.write(chunk));
    expect(pieces.join('') + decoder.end()).toBe(new TextDecoder().decode(bytes));
  });
  fc.assert(property, { seed: 2, numRuns: 3000 });
});

test('long chunks decode alike, with bad bytes or without', () => {
  const property = fc.property(fc.oneof(streamBytes, edgeBytes), (bytes) => {
    const long = Buffer.concat([Buffer.from('\uFEFF\uFEFFé😀'.repeat(200)), bytes]);
    const decoder = new Utf8Decoder();
    expect(decoder.write(long) + decoder.end()).toBe(new TextDecoder().decode(long));
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});
