import { drain, equal, matches, ok, thrownBy } from '../assert.js';
import { scope } from '../context.js';
import { extension, wholeLibrary } from '../registry.js';

const ending = (body) => ({ body, then: 'end' });
const firstWords = (lines) => lines.map((line) => line.split(' ')[0]).filter((word) => word !== 'text');

extension('debug tells of each step, and of no secret', async (t) => {
  const lines = [];
  const refusal = { status: 403, headers: { 'Content-Type': 'text/plain' }, ...ending('secret is wrong') };
  const server = await t.serve(ending('event: tick\ndata: a\n\nDATA: b\n\n'), refusal);
  const { source, until } = t.connect(`${server.url}?token=secret#secret`, {
    headers: { Authorization: 'secret' },
    lastEventId: 'secret',
    retry: 1,
    debug: (line) => lines.push(line),
  });
  await until('error', 2);
  const request = `request GET ${server.url} (${source.transport}; Authorization, Accept, Last-Event-ID)`;
  equal(lines, [
    request,
    'response 200 "text/event-stream"',
    'text "event: tick\\ndata: a\\n\\nDATA: b\\n\\n"',
    'event "tick"',
    'ignored "DATA: b"',
    'reconnect in 1 ms: The server ended the stream.',
    request,
    'response 403 "text/plain"',
    'closed: Expected status 200 but got 403.',
  ]);
});

extension('debug escapes text, cuts it at 200 characters, and tells of no unfinished event', async (t) => {
  const lines = [];
  const body = ending(['\x1b[2J\x9b\u2028é\n', { repeat: 'x', times: 201 }, '\n\ndata: half']);
  await (await t.start(body, { debug: (line) => lines.push(line) })).until('error');
  equal(
    lines.filter((line) => /^(ignored|event)/.test(line)),
    ['ignored "\\u001b[2J\\u009b\\u2028é"', `ignored "${Array(201).join('x')}"...`],
  );
  lines.forEach((line) => ok(line.length < 240, `${line} is short`));
});

extension("debug gets no URL's password", async (t) => {
  const lines = [];
  const server = await t.serve('');
  t.create(server.url.replace('//', '//user:secret@'), { debug: (line) => lines.push(line) });
  await t.settle();
  equal(lines[0].split(' ')[2], server.url);
});

extension('what debug throws or rejects with is ignored, and a wrong one is refused', async (t) => {
  for (const debug of [() => JSON.parse('{'), () => Promise.reject(new Error('no'))]) {
    const { lines, untilData } = await t.start([ending('x\ndata: a\n\n'), 'data: b\n\n'], {
      retry: 1,
      debug,
    });
    await untilData('b');
    equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
  }
  matches(thrownBy(() => t.create(t.origin, { debug: true })).message, /^debug must be a function/);
});

extension("debug is called on the console, as an old engine's console.log must be", async (t) => {
  let receiver;
  function debug() {
    receiver = this;
  }
  await (await t.start('data: a\n\n', { debug })).untilData('a');
  ok(receiver === scope.console, 'the console');
});

wholeLibrary(
  'debug works in a loop, an EventClient and a source that follows another',
  async (t, library) => {
    const lines = [];
    const options = t.options({ debug: (line) => lines.push(line) });
    await drain(library.streamEvents((await t.serve(ending('data: a\n\n'))).url, options));
    equal(firstWords(lines.splice(0)), ['request', 'response', 'event', 'closed:']);

    const client = new library.EventClient((await t.serve('data: a\n\n')).url, options);
    t.afterwards(() => client.disconnect());
    await Promise.all([client.next(), client.connect()]);
    equal(firstWords(lines.splice(0)), ['request', 'response', 'event']);

    const server = await t.serve(':\n');
    async function share(given) {
      const source = new library.SharedEventSource(server.url, given);
      t.afterwards(() => source.close());
      const watched = t.watch(source);
      await watched.until('open');
      return watched;
    }
    await share(t.options());
    const { source, untilData } = await share(options);
    await server.write('data: a\n\n');
    await untilData('a');
    equal(lines.pop(), source.shared ? 'shared event "message"' : 'event "message"');
  },
);
