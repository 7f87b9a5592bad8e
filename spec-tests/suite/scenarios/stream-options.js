import { equal, matches, ok } from '../assert.js';
import { createLog } from '../context.js';
import { extension } from '../registry.js';

extension('the endMarker closes with no error, and is not delivered', async (t) => {
  const ends = createLog();
  const options = { endMarker: '[DONE]', onEnd: () => ends.add('end') };
  const { source, server, lines } = await t.start(
    'retry: 1\ndata: a\n\ndata: [DONE]\n\ndata: b\n\n',
    options,
  );
  await Promise.all([ends.nth(1), server.closed()]);
  await t.settle();
  equal([lines, source.readyState, ends.entries], [['open', 'message:a'], 2, ['end']]);
});

extension('the endMarker can be a predicate, and counts when unfinished', async (t) => {
  const ends = createLog();
  const options = { endMarker: (event) => event.type === 'complete', onEnd: () => ends.add('end') };
  const { lines } = await t.start({ body: 'data: a\n\nevent: complete\ndata:', then: 'end' }, options);
  await ends.nth(1);
  equal(lines, ['open', 'message:a']);
});

extension('checkContentType: false reads a mislabelled stream', async (t) => {
  const response = { headers: { 'Content-Type': 'application/json' }, body: 'data: a\n\n' };
  equal((await (await t.start(response, { checkContentType: false })).until('message')).data, 'a');
});

extension('onResponse, onComment and onEvent see everything, in order', async (t) => {
  const calls = [];
  const response = { headers: { 'X-Trace': 'abc' }, body: ': hello\nevent: x\ndata: 1\n\n:\ndata: 2\n\n' };
  const { untilData } = await t.start(response, {
    onResponse: ({ status, headers }) => calls.push(`${status} ${headers.get('x-TRACE')}`),
    onComment: (text) => calls.push(`:${text}`),
    onEvent: ({ type, data }) => calls.push(`${type} ${data}`),
  });
  await untilData('2');
  equal(calls, ['200 abc', ':hello', 'x 1', ':', 'message 2']);
});

extension('events wait for an async onResponse', async (t) => {
  const releases = createLog();
  const onResponse = () => new Promise((resolve) => releases.add(resolve));
  const { lines, until } = await t.start({ body: 'data: a\n\n', then: 'end' }, { onResponse });
  const release = await releases.nth(1);
  await t.settle();
  equal(lines, []);
  release();
  await until('error');
  equal(lines, ['open', 'message:a', 'error:CONNECTING']);
});

extension('an onResponse that throws refuses the response', async (t) => {
  const cause = new Error('not this one');
  const { lines, until } = await t.start(
    { body: 'data: a\n\n', then: 'end' },
    { onResponse: () => Promise.reject(cause) },
  );
  const { error } = await until('error');
  equal([lines, error.cause === cause, error.status], [['error:CLOSED'], true, 200]);
});

extension(
  'onResponse gets the real Response over fetch',
  async (t) => {
    const responses = createLog();
    await t.start(':\n', { onResponse: responses.add });
    ok((await responses.nth(1)) instanceof Response, 'a Response');
  },
  'fetch',
);

[
  ['a line', { repeat: 'x', times: 5000 }],
  ['an event', { repeat: 'x\ndata: ', times: 2000 }],
].forEach(([what, rest]) => {
  extension(`${what} that never ends fails at maxBufferSize`, async (t) => {
    const { server, lines, until, untilData } = await t.start('data: a\n\ndata: ', { maxBufferSize: 1000 });
    await untilData('a');
    await server.write(rest);
    const { error } = await until('error');
    equal([error.kind, lines], ['too-large', ['open', 'message:a', 'error:CLOSED']]);
    matches(error.message, /maxBufferSize/);
    await server.closed();
  });
});

extension('a response past maxBufferSize is renewed on XHR alone, with no loss', async (t) => {
  const first = { body: [{ repeat: 'data: 0123456789\n\n', times: 100 }, 'id: 1\ndata: last\n\n'] };
  const { server, data, lines, untilData } = await t.start([first, 'data: next\n\n'], {
    maxBufferSize: 1810,
  });
  await untilData('last');
  if (t.has('xhr')) equal((await server.request(1)).headers['last-event-id'], '1');
  else await server.write('data: next\n\n');
  await untilData('next');
  equal([data().length, lines.indexOf('error:CONNECTING') > 0], [102, t.has('xhr')]);
});
