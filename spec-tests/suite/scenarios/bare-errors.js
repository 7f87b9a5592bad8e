import { drain, equal, matches, rejectionOf } from '../assert.js';
import { extension, wholeLibrary } from '../registry.js';

const scenario = (name, run, needs) => wholeLibrary(`a bare error: ${name}`, run, needs);
const ending = (body) => ({ body, then: 'end' });
const HALF = 'data: a\n\n';
const LIMITED = '{"error":{"code":429}}';

/** The data and the failure of each loop, for one body. */
async function outcomesOf(t, body, options) {
  const { url } = await t.serve(ending(body));
  const outcomes = [];
  for (const events of [
    t.library.streamEvents(url, t.options(options)),
    t.library.readEvents(body, options),
  ]) {
    const { data, error } = await drain(events);
    outcomes.push([data, error && error.kind, error && error.body]);
  }
  return outcomes;
}
const both = (outcome) => [outcome, outcome];

[
  ['JSON', LIMITED],
  ['JSON on many lines', '{\n  "id": 1,\n  "error": "busy"\n}'],
  ['an HTML document', '<!DOCTYPE html>\n<html>\n\n<body>Bad gateway</body>\n\n</html>'],
  ['an error line', 'error: {"code":500}'],
].forEach(([what, text]) => {
  scenario(`${what} fails the loops after their events`, async (t) => {
    const failed = both([['a'], 'format', text]);
    for (const end of ['', '\n', '\n\n: bye\n\n', '\n\n  \n'])
      equal(await outcomesOf(t, HALF + text + end), failed);
    for (const end of ['', 'data: [DONE]', 'data: [DONE]\n\n'])
      equal(await outcomesOf(t, `${HALF}${text}\n\n${end}`, { endMarker: '[DONE]' }), failed);
  });
});

scenario('other text, and an error that is not last or is beside data, end cleanly', async (t) => {
  for (const body of [
    `${HALF}{"error":null}\n\n`,
    `${HALF}{"usage":{"error":1}}\n\n`,
    `${HALF}error: null\n\n`,
    `${HALF}error:\n\n`,
    `${HALF}<b>bye</b>\n\n`,
    `${HALF}ping\n\n`,
    `${LIMITED}\n\n${HALF}`,
    `error: 1\n${HALF}`,
  ]) {
    equal(await outcomesOf(t, body), both([['a'], undefined, undefined]));
  }
  const late = `${HALF}data: [DONE]\n\n${LIMITED}\n\n`;
  equal(await outcomesOf(t, late, { endMarker: '[DONE]' }), both([['a'], undefined, undefined]));
});

scenario(
  'a loop that reconnects still does, and fails with it when it stops',
  async (t, { streamEvents }) => {
    const failing = ending(`${HALF}${LIMITED}\n\n`);
    for (const reconnect of [true, ({ kind }) => kind === 'truncated']) {
      const { url } = await t.serve(failing, 'data: end\n\n');
      const options = t.options({ reconnect, retry: 1, endMarker: 'end' });
      equal(await drain(streamEvents(url, options)), { data: ['a'] });
    }
    const { url } = await t.serve(failing);
    equal((await drain(streamEvents(url, t.options({ reconnect: () => false })))).error.body, LIMITED);
  },
);

scenario('fetchEventSource gives it to onerror, or with none rejects', async (t, { fetchEventSource }) => {
  for (const name of ['', 'event: error\n']) {
    const server = await t.serve(ending(`${HALF}${name}${LIMITED}\n\n`));
    const calls = [];
    await fetchEventSource(server.url, {
      method: 'POST',
      onmessage: ({ data }) => data && calls.push(data),
      onerror: ({ kind, body }) => void calls.push(kind, body),
    });
    equal(calls, ['a', 'format', LIMITED]);
    equal((await rejectionOf(fetchEventSource(server.url, { method: 'POST' }))).body, LIMITED);
    equal(await server.methods(), ['POST', 'POST']);
  }
});

scenario('fetchEventSource still reconnects if onclose throws', async (t, { fetchEventSource }) => {
  const server = await t.serve(ending(`retry: 1\n${HALF}${LIMITED}\n\n`), ending('data: b\n\n'));
  const data = [];
  await fetchEventSource(server.url, {
    onmessage: (message) => data.push(message.data),
    onclose() {
      if (data.length < 2) throw new Error('Again');
    },
  });
  equal(data, ['a', 'b']);
});

extension('a bare error: EventSource ignores it, and reconnects', async (t) => {
  const { until, data } = await t.start(ending(`${HALF}${LIMITED}\n\n`));
  const { error, retryIn } = await until('error');
  equal([data(), error.kind, retryIn], [['a'], 'ended', 3000]);
});

wholeLibrary('the loops agree on keep-alives, and on the order of comments', async (t, library) => {
  for (const body of ['ping\n\n', 'ping\r\r'])
    equal(await outcomesOf(t, body), both([[], undefined, undefined]));

  const body = 'data: a\n\n: after a\n\ndata: end\n\n: after the end\n\n';
  const { url } = await t.serve(ending(body));
  for (const [loop, input] of [
    [library.streamEvents, url],
    [library.readEvents, body],
  ]) {
    const heard = [];
    const options = t.options({ endMarker: 'end', onComment: (text) => heard.push(text) });
    for await (const { data } of loop(input, options)) heard.push(data);
    equal(heard, ['a', 'after a']);
  }
});

wholeLibrary("text that is no JSON gives an error that names format: 'auto'", async (t, { readEvents }) => {
  matches((await drain(readEvents('data: ping\n\n', { format: 'json' }))).error.message, /format: 'auto'/);
  equal(await drain(readEvents('data: ping\n\ndata: [1]\n\n', { format: 'auto' })), { data: ['ping', [1]] });
});
