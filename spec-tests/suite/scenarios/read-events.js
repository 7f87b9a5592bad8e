import { drain, equal, matches, thrownBy } from '../assert.js';
import { createLog } from '../context.js';
import { wholeLibrary } from '../registry.js';

const TEXT = 'data: é\n\n: note\nevent: x\ndata: a\ndata: b\n\n';
const READ = { data: ['é', 'a\nb'] };
const encode = (text) => new TextEncoder().encode(text);
const scenario = (name, run) => wholeLibrary(`readEvents: ${name}`, run);

function streamOf(chunks, onCancel) {
  return new ReadableStream({
    start(controller) {
      chunks.forEach((chunk) => controller.enqueue(chunk));
      if (!onCancel) controller.close();
    },
    cancel: onCancel,
  });
}

const byteByByte = (bytes) => Array.from(bytes, (byte) => new Uint8Array([byte]));

scenario('every kind of input gives the same events', async (t, { readEvents }) => {
  const bytes = encode(TEXT);
  const safari = streamOf(byteByByte(bytes));
  Object.defineProperty(safari, Symbol.asyncIterator, { value: undefined });
  async function* generate() {
    yield TEXT.slice(0, 9);
    yield TEXT.slice(9);
  }
  const fetched = await fetch((await t.serve({ body: TEXT, then: 'end' })).url);
  for (const input of [
    TEXT,
    bytes,
    bytes.buffer,
    new Blob([TEXT]),
    new Response(TEXT),
    fetched,
    safari,
    generate(),
  ]) {
    equal(await drain(readEvents(input)), READ);
  }
});

scenario('a capture reads the same with a BOM and any line ends', async (t, { readEvents }) => {
  for (const end of ['\n', '\r', '\r\n']) {
    const text = `\ufeff${TEXT.replace(/\n/g, end)}`;
    for (const input of [text, encode(text), byteByByte(encode(text))])
      equal(await drain(readEvents(input)), READ);
  }
});

scenario('UTF-16 is named, with or without a BOM', async (t, { readEvents }) => {
  for (const text of [TEXT, `\ufeff${TEXT}`, `:\n${TEXT}`]) {
    for (const isLittleEndian of [true, false]) {
      const view = new DataView(new ArrayBuffer(text.length * 2));
      text.split('').forEach((unit, index) => view.setUint16(index * 2, unit.charCodeAt(0), isLittleEndian));
      const { error } = await drain(readEvents(byteByByte(new Uint8Array(view.buffer))));
      equal(error.kind, 'format');
      matches(error.message, /UTF-16/);
    }
  }
});

scenario('text with no field is refused, and a stream with no event is not', async (t, { readEvents }) => {
  matches(
    (await drain(readEvents('{"data": 1}\n\n'))).error.message,
    /no data, event, id or retry field.*JSON/,
  );
  matches((await drain(readEvents('<style>\n:root {}\n</style>'))).error.message, /HTML/);
  for (const quiet of ['', '\ufeff', '\n\n', ': alive\n\n: alive', '\ufeffretry: 5\n\n']) {
    equal(await drain(readEvents(byteByByte(encode(quiet)))), { data: [] });
  }
});

scenario('a refused response throws with its status and body', async (t, { readEvents }) => {
  const headers = { 'Content-Type': 'application/json' };
  const { error } = await drain(readEvents(new Response('{"error":1}', { status: 401, headers })));
  equal([error.kind, error.status, error.body], ['http', 401, '{"error":1}']);
  matches((await drain(readEvents(new Response('{}', { headers })))).error.message, /application\/json/);
  equal(await drain(readEvents(new Response(TEXT, { headers }), { checkContentType: false })), READ);
});

scenario('a response that is cut is a network error', async (t, { readEvents }) => {
  const server = await t.serve('data: a\n\n');
  const events = readEvents(await t.waitFor('the response', fetch(server.url)));
  await events.next();
  await server.cut();
  equal((await drain(events)).error?.kind, 'network');
});

scenario('the end of the input is judged as in streamEvents', async (t, { readEvents }) => {
  const { data, error } = await drain(readEvents('data: a\n\ndata: b\n'));
  equal([data, error.kind], [['a'], 'truncated']);
  equal((await drain(readEvents('data: a\n\n', { endMarker: 'z' }))).error.kind, 'truncated');
  equal(await drain(readEvents('data: a\n\ndata: b', { flushOnEnd: true })), { data: ['a', 'b'] });
  equal(await drain(readEvents('data: 1\n\ndata: z', { endMarker: 'z', format: 'json' })), { data: [1] });
});

scenario('the endMarker, return() and an abort each cancel the input', async (t, { readEvents }) => {
  const cancels = createLog();
  const endless = () => streamOf(['data: z\n\n'], cancels.add);
  await drain(readEvents(endless(), { endMarker: 'z' }));

  const events = readEvents(endless());
  await events.next();
  equal((await Promise.all([events.next(), events.return()]))[0].done, true);

  const controller = new AbortController();
  const draining = drain(readEvents(endless(), { signal: controller.signal }));
  controller.abort('enough');
  equal((await draining).error, 'enough');
  await cancels.nth(3);
});

scenario('input of a wrong type is named', async (t, { readEvents }) => {
  matches(thrownBy(() => readEvents(Promise.resolve(TEXT))).message, /Await the promise/);
  matches((await drain(readEvents([1]))).error.message, /text or bytes/);
});

wholeLibrary(
  'EventStreamDecoder gives the same events, and fails after them',
  async (t, { EventStreamDecoder }) => {
    equal(await drain(streamOf(byteByByte(encode(TEXT))).pipeThrough(new EventStreamDecoder())), READ);
    const decoder = new EventStreamDecoder({ format: 'json' });
    const { data, error } = await drain(streamOf(['data: 1\n\ndata: 2\n\ndata: x\n\n']).pipeThrough(decoder));
    equal([data, error.kind], [[1, 2], 'format']);
  },
);

wholeLibrary('EventStreamDecoder cancels its source at the endMarker', async (t, { EventStreamDecoder }) => {
  const cancels = createLog();
  const source = streamOf(['data: a\n\ndata: z\n\n'], cancels.add);
  equal(await drain(source.pipeThrough(new EventStreamDecoder({ endMarker: 'z' }))), { data: ['a'] });
  await cancels.nth(1);
});

wholeLibrary('createParser formats data, and reads on before it throws', (t, { createParser }) => {
  const data = [];
  const parser = createParser({ format: 'json', onEvent: (event) => data.push(event.data) });
  equal(thrownBy(() => parser.feed('data: 1\n\ndata: x\n\ndata: 2\n\ndata: ')).kind, 'format');
  parser.feed('3\n\n');
  equal(data, [1, 2, 3]);
});
