import { readEvents, streamEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { outputOf } from '../support/processes.js';

const LINE = 'data: é😀\n\n';

// The events of 16 MB take over 100 MB. The heap is smaller than that, as it is for a larger file.
test('one huge chunk is parsed no further than it is read, whatever holds it', async () => {
  const script = `
    import { EventSource, EventStreamDecoder, readEvents, streamEvents } from 'headwater-sse';
    const bytes = Buffer.alloc(16e6, 'data:a\\n\\n');
    const headers = { 'Content-Type': 'text/event-stream' };
    const fetch = async () => new Response(bytes, { headers });
    const inputs = [bytes, bytes.buffer, new DataView(bytes.buffer), bytes.toString(), [bytes], new Blob([bytes])];
    const loops = [
      ...inputs.map((input) => () => readEvents(input)),
      () => readEvents(new Response(bytes)),
      () => new Response(bytes).body.pipeThrough(new EventStreamDecoder()),
      () => streamEvents('http://127.0.0.1/', { fetch }),
    ];
    let read = '';
    for (const open of loops) for await (const { data } of open()) if ((read += data)) break;
    const source = new EventSource('http://127.0.0.1/', { fetch });
    source.onmessage = ({ data }) => console.log(read + data, source.close() ?? '');`;
  expect(await outputOf(script, ['--max-old-space-size=80'])).toBe('a'.repeat(10));
});

test('the pieces of a chunk join up, wherever they cut a character or a line', async () => {
  // A piece is 64 Ki long, and the line's length is odd, so each cut falls in another place.
  const line = `data: ${'é😀'.repeat(40)}a\r\n\r\n`;
  const text = line.repeat(2000);
  const padded = Buffer.from(`data: before\n\n${text}data: after\n\n`);
  const view = new DataView(padded.buffer, padded.byteOffset + 14, Buffer.byteLength(text));
  for (const input of [text, Buffer.from(text), view]) {
    const { data, error } = await drain(readEvents(input));
    expect([data.length, [...new Set(data)], error]).toEqual([2000, [line.slice(6, -4)], undefined]);
  }
});

test("the pieces of a fetch's chunk join up", async () => {
  const long = '😀'.repeat(1_100_000);
  const headers = { 'Content-Type': 'text/event-stream' };
  const fetch = async () => new Response(`data: ${long}\n\n${LINE}`, { headers });
  const { data, error } = await drain(streamEvents('http://127.0.0.1/', { fetch }));
  expect([data.length, data[0] === long, data[1], error]).toEqual([2, true, 'é😀', undefined]);
});
