import fc from 'fast-check';
import { readEvents, streamEvents } from 'headwater-sse';
import { chunksOf, cutPoints, streamBytes } from '../support/parser-model.js';

const line = fc.constantFrom(
  ...['data: 1', 'data: {"a":"é"}', 'data: ping', 'data:', 'data: end', 'event: x', 'id: 7', 'retry: 5'],
  ...[
    ': note',
    'ping',
    'beat: 1',
    '{"error":{"code":429}}',
    '{"error":null}',
    'error: 1',
    '<html>',
    '</html>',
  ],
  ...['Too many requests', '\ufeffdata: 2', 'dat'],
);
const lineEnd = fc.constantFrom('\n\n', '\n\n', '\n\n', '\n', '\r\n\r\n', '\r\r', '\r', '');
const apiBytes = fc
  .array(fc.tuple(line, lineEnd), { maxLength: 8 })
  .map((all) => Buffer.from(all.flat().join('')));

const options = fc.record(
  {
    endMarker: fc.constantFrom('end', ({ data }) => JSON.parse(data).a),
    flushOnEnd: fc.boolean(),
    format: fc.constantFrom('json', 'auto'),
    maxBufferSize: fc.integer({ min: 10, max: 40 }),
  },
  { requiredKeys: [] },
);

function responseOf(chunks) {
  const body = new ReadableStream({
    pull: (controller) => (chunks.length ? controller.enqueue(chunks.shift()) : controller.close()),
  });
  return new Response(body, { headers: { 'Content-Type': 'text/event-stream' } });
}

/** All that a loop's user sees, in order. */
async function record(open, given) {
  const heard = [];
  try {
    for await (const event of open({ ...given, onComment: (text) => heard.push(text) })) heard.push(event);
    return { heard, ending: 'clean' };
  } catch ({ name, kind, message, body }) {
    return { heard, ending: kind ?? name, message, body };
  }
}

test('readEvents and streamEvents give the same events, order and ending, for any text and any split', async () => {
  const endings = new Set();
  const property = fc.asyncProperty(
    fc.oneof(apiBytes, streamBytes),
    cutPoints,
    cutPoints,
    options,
    async (bytes, cuts, otherCuts, given) => {
      const fetch = async () => responseOf(chunksOf(bytes, cuts));
      const expected = await record((all) => streamEvents('http://127.0.0.1/', { ...all, fetch }), given);
      const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
      for (const input of [text, chunksOf(bytes, otherCuts), responseOf(chunksOf(bytes, otherCuts))])
        expect(await record((all) => readEvents(input, all), given)).toEqual(expected);
      endings.add(expected.ending);
    },
  );
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: 1500 });
  expect([...endings].sort()).toEqual(['SyntaxError', 'clean', 'format', 'too-large', 'truncated']);
});

test('readEvents takes no more from an iterable than the loop has asked for', async () => {
  let taken = 0;
  function* chunks() {
    for (;;) yield `data: ${++taken}\n\n`;
  }
  const events = readEvents(chunks());
  await events.next();
  await events.next();
  await new Promise(setImmediate);
  expect(taken).toBe(2);
});
