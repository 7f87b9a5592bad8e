import { EventStreamDecoder, readEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { afterwards } from '../support/fixtures.js';

test('bytes are read beside a TextDecoder polyfill that cannot stream', async () => {
  const Native = TextDecoder;
  afterwards(() => (globalThis.TextDecoder = Native));
  globalThis.TextDecoder = class extends Native {
    decode(bytes, options) {
      if (options?.stream) throw new Error('The stream option is not supported.');
      return super.decode(bytes);
    }
  };
  const bytes = Buffer.from('\uFEFFdata: é😀\n\n');
  const byteByByte = Array.from(bytes, (byte) => Uint8Array.of(byte));
  const decoded = new Response(bytes).body.pipeThrough(new EventStreamDecoder());
  for (const events of [readEvents(byteByByte), decoded])
    expect(await drain(events)).toEqual({ data: ['é😀'] });

  const { error } = await drain(readEvents(new Response('né', { status: 500 })));
  expect(error.body).toBe('né');
});
