import { gzipSync } from 'node:zlib';
import { openStream, serve } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';

const MB = 1 << 20;

/** Sends `start`, then `piece` over and over until there are `megabytes` of text, then one event. */
async function readUnder512MB({ start = '', piece, megabytes = Infinity, isCompressed, transport }) {
  const encode = (text) => (isCompressed ? gzipSync(text) : Buffer.from(text));
  const megabyte = encode(piece.repeat(MB / piece.length));
  const { url } = await serve(async (_, response) => {
    openStream(response, isCompressed && { 'Content-Encoding': 'gzip' }).write(encode(start));
    for (let sent = 0; sent < megabytes && !response.destroyed; sent++) {
      await new Promise((resolve) => response.write(megabyte, resolve));
    }
    response.end(encode('event: last\ndata\n\n'));
  });
  const output = await outputOf(
    `import { EventSource } from 'headwater-sse';
     const source = new EventSource('${url}', { transport: '${transport}' });
     function report({ type, error, retryIn }) {
       const peakMB = process.resourceUsage().maxRSS / 1024;
       console.log(JSON.stringify({ outcome: error?.kind ?? type, message: error?.message, retryIn, peakMB }));
       source.close();
     }
     source.addEventListener('last', (source.onerror = report));`,
    ['--max-old-space-size=512'],
  );
  return JSON.parse(output);
}

describe.each(['node', 'fetch'])('under a 512 MB heap, over %s', (transport) => {
  test.each([
    ['an endless line', { start: 'data: ', piece: 'x' }],
    ['an endless event', { piece: 'data: x\n' }],
    ['an endless comment', { start: ':', piece: 'x' }],
    ['a compression bomb', { start: 'data: ', piece: 'x', isCompressed: true }],
  ])('%s is refused for good', async (_, stream) => {
    const { peakMB, ...result } = await readUnder512MB({ ...stream, transport });
    expect(result).toEqual({ outcome: 'too-large', message: expect.stringContaining('maxBufferSize') });
    expect(peakMB).toBeLessThan(400);
  });
});

test.each([
  ['comments', `:${'x'.repeat(1022)}\n`],
  ['events', `data: ${'x'.repeat(1016)}\n\n`],
])('a compression bomb of 600 MB of %s is read in flat memory', async (_, piece) => {
  const { outcome, peakMB } = await readUnder512MB({
    piece,
    megabytes: 600,
    isCompressed: true,
    transport: 'node',
  });
  expect(outcome).toBe('last');
  expect(peakMB).toBeLessThan(200);
});
