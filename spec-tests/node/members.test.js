import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import zlib from 'node:zlib';
import { streamEvents } from 'headwater-sse';
import { createDecompressor } from '../../src/transport/node/decompress.js';
import { openStream, range, serve } from '../support/fixtures.js';

const codings = [
  ['gzip', 'gzip', zlib.gzipSync],
  ['deflate', 'deflate', zlib.deflateSync],
  ['raw deflate', 'deflate', zlib.deflateRawSync],
  [
    'Brotli',
    'br',
    (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
  ],
  ...(zlib.zstdCompressSync ? [['zstd', 'zstd', zlib.zstdCompressSync]] : []),
];

/** The data of each event that a loop gets from this body. */
async function read(coding, ...parts) {
  const { url } = await serve((_, response) =>
    openStream(response, { 'Content-Encoding': coding }).end(Buffer.concat(parts)),
  );
  const data = [];
  for await (const event of streamEvents(url, { reconnect: false })) data.push(event.data);
  return data;
}

describe.each(codings)('%s', (_, coding, compress) => {
  const member = (data) => compress(`data: ${data}\n\n`);

  test('twenty members in one chunk give twenty events', async () => {
    const data = range(20).map(String);
    expect(await read(coding, ...data.map(member))).toEqual(data);
  });

  test('members inside another coding are all read', async () => {
    expect(await read(`${coding}, gzip`, zlib.gzipSync(Buffer.concat([member('a'), member('b')])))).toEqual([
      'a',
      'b',
    ]);
  });

  test('members may be cut anywhere', async () => {
    const bytes = Buffer.concat(['one', '', 'two'].map((text) => compress(text)));
    const cuts = range(bytes.length - 1).map((at) => [bytes.subarray(0, at + 1), bytes.subarray(at + 1)]);
    for (const chunks of [...cuts, [...bytes].map((byte) => Buffer.of(byte))]) {
      const decompressor = createDecompressor(coding);
      for (const chunk of chunks) decompressor.write(chunk);
      expect(String(await buffer(decompressor.end()))).toBe('onetwo');
    }
  });

  test('large members wait for their reader, and keep their order', async () => {
    const texts = ['a', 'b', 'c'].map((letter) => letter.repeat(1024 * 1024));
    const decompressor = createDecompressor(coding).end(Buffer.concat(texts.map((text) => compress(text))));
    await once(decompressor, 'readable');
    // Had nothing held it back, it would be done before a second one that has twice as much to do.
    await buffer(createDecompressor(coding).end(compress(texts.join('').repeat(2))));
    await nextTurn();
    expect(decompressor.readableLength).toBeLessThan(256 * 1024);
    expect(String(await buffer(decompressor)) === texts.join('')).toBe(true);
  });

  test('a member that is damaged is an error, and not the end', async () => {
    await expect(read(coding, member('a'), Buffer.alloc(20, 0xff), member('b'))).rejects.toThrow(
      `not valid ${coding}`,
    );
  });

  test('a few stray bytes after the last member are ignored', async () => {
    const stray = coding === 'gzip' ? '\0\0\0\0' : '\r\n';
    expect(await read(coding, member('a'), Buffer.from(stray))).toEqual(['a']);
  });
});
