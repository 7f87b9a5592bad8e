import { drain, equal, matches, ok, thrownBy } from '../assert.js';
import { extension, wholeLibrary } from '../registry.js';

const MARK = ': poll\n\n';
const event = (id) => `id: ${id}\ndata: ${id}\n\n`;
const poll = (body = '') => ({ body: body + MARK, then: 'end' });
const queryOf = ({ url }) => url.split('?')[1];

async function queriesOf(server, count) {
  const queries = [];
  while (queries.length < count) queries.push(queryOf(await server.request(queries.length)));
  return queries;
}

extension('polls are one stream to the app, and their id goes in the query after a mark', async (t) => {
  const comments = [];
  const seen = [];
  let calls = 0;
  const server = await t.serve(poll(event(1) + ': note\n\n'), poll(), poll(event(2)), event(3));
  const { source, lines, untilData } = t.connect(server.url, {
    polling: true,
    lastEventId: '0',
    onComment: (text) => comments.push(text),
    onResponse: () => seen.push(source.readyState),
    headers: () => ({ 'X-Call': ++calls }),
  });
  await untilData('3');
  equal(lines, ['open', 'message:1', 'message:2', 'message:3']);
  equal([comments, seen], [['note'], [0, 1, 1, 1]]);
  equal(await queriesOf(server, 4), [
    'ssePoll=1',
    'ssePoll=1&lastEventId=1',
    'ssePoll=1&lastEventId=1',
    'ssePoll=1&lastEventId=2',
  ]);
  const [first, last] = [(await server.request(0)).headers, (await server.request(3)).headers];
  equal([first['last-event-id'], last['last-event-id'], last['x-call']], ['0', undefined, '4']);
  equal(source.url, server.url);
});

extension("a poll keeps the URL's own query, and the options' name for the id", async (t) => {
  const server = await t.serve(poll(event(1)), '');
  t.connect(`${server.url}?a=b%20c#part`, { polling: true, lastEventIdQueryParameterName: 'since' });
  equal(await queriesOf(server, 2), ['a=b%20c&ssePoll=1', 'a=b%20c&ssePoll=1&since=1']);
});

extension('a poll that is cut after its mark is an error', async (t) => {
  const { until } = await t.start({ body: MARK, then: 'cut' }, { polling: true });
  equal((await until('error')).error.kind, 'network');
});

extension('the mark counts only as the last line of a poll that ended cleanly', async (t) => {
  async function endOf(response, polling = true) {
    const { source, until } = await t.start(response, { polling });
    const { error } = await until('error');
    source.close();
    return error.kind;
  }
  equal(await endOf({ body: MARK + event(1), then: 'end' }), 'ended');
  equal(await endOf(poll('data: a')), 'ended');
  equal(await endOf({ body: ': poll\n', then: 'end' }), 'ended');
  equal(await endOf(poll(), false), 'ended');
  equal(await endOf(poll(), 'auto'), 'ended');
  equal(await endOf({ ...poll(), status: 404 }), 'http');
});

extension('a mark that comes in pieces is a mark', async (t) => {
  const { server, lines, untilData } = await t.start([event(1) + ': p', event(2)], { polling: true });
  await untilData('1');
  for (const piece of ['oll', '\n', '\n']) await server.write(piece);
  await server.end();
  await untilData('2');
  equal(lines, ['open', 'message:1', 'message:2']);
});

extension('a mark resets the count of failures', async (t) => {
  const failure = { then: 'end' };
  const options = { polling: true, retry: 1, maxReconnectAttempts: 1 };
  const { lines, until } = await t.start([failure, poll(), failure, failure], options);
  await until('error', 3);
  equal(lines, ['open', 'error:CONNECTING', 'open', 'error:CONNECTING', 'open', 'error:CLOSED']);
});

extension("'auto' opens at a stream's first byte, and makes no other request", async (t) => {
  const { server, lines, untilData } = await t.start('', { polling: 'auto' });
  await server.request();
  await t.settle();
  equal(lines, []);
  await server.write(event(1));
  await untilData('1');
  equal(
    [lines, await queriesOf(server, 1), await server.methods()],
    [['open', 'message:1'], [undefined], ['GET']],
  );
});

[
  ['the response', { silent: true }, { connectTimeout: 300 }],
  ['the body', '', { connectTimeout: 300 }],
  ['the response, for longer than heartbeatTimeout', { silent: true }, { heartbeatTimeout: 1500 }],
].forEach(([what, held, options]) =>
  extension(`'auto' polls with no error where a proxy holds ${what}`, async (t) => {
    const { server, lines, untilData } = await t.start([held, poll(event(1)), event(2)], {
      polling: 'auto',
      ...options,
    });
    await untilData('2');
    equal(lines, ['open', 'message:1', 'message:2']);
    equal(await queriesOf(server, 3), [undefined, 'ssePoll=1', 'ssePoll=1&lastEventId=1']);
  }),
);

extension("'auto' streams first again after an error", async (t) => {
  const { server, lines, untilData } = await t.start(
    [{ silent: true }, poll(event(1)), { then: 'end' }, event(2)],
    {
      polling: 'auto',
      connectTimeout: 500,
      retry: 1,
    },
  );
  await untilData('2');
  equal(lines, ['open', 'message:1', 'error:CONNECTING', 'open', 'message:2']);
  equal(queryOf(await server.request(3)), 'lastEventId=1');
});

extension("'auto' reports a refusal, and an empty response, without polling", async (t) => {
  const { server, lines, until } = await t.start([{ then: 'end' }, { status: 401, then: 'end' }], {
    polling: 'auto',
    retry: 1,
  });
  equal([(await until('error')).error.kind, (await until('error', 2)).status], ['ended', 401]);
  equal(
    [lines, await queriesOf(server, 2)],
    [
      ['error:CONNECTING', 'error:CLOSED'],
      [undefined, undefined],
    ],
  );
});

extension('close() in the last event of a poll keeps the next from being sent', async (t) => {
  const { server, source, untilData } = await t.start(poll(event(1)), { polling: true });
  source.onmessage = () => source.close();
  await untilData('1');
  await t.settle();
  equal(await server.methods(), ['GET']);
});

extension('polling is checked, and needs reconnect', async (t) => {
  const messageOf = (options) => thrownBy(() => t.create(t.origin, options)).message;
  matches(messageOf({ polling: 'yes' }), /^polling must be a boolean or 'auto'/);
  matches(messageOf({ polling: true, reconnect: false }), /^polling must go with reconnect/);
  matches(messageOf({ polling: 'auto', method: 'POST' }), /^polling must go with reconnect/);
});

wholeLibrary('a loop polls a POST up to its endMarker, if it may reconnect', async (t, { streamEvents }) => {
  const server = await t.serve(poll(event(1)), poll(event(2)), { body: 'data: [DONE]\n\n', then: 'end' });
  const options = t.options({ polling: true, method: 'POST', body: 'question', endMarker: '[DONE]' });
  ok(thrownBy(() => streamEvents(server.url, options)).name === 'TypeError', 'a TypeError');
  equal(await drain(streamEvents(server.url, { ...options, reconnect: true })), { data: ['1', '2'] });
  equal((await server.request(2)).body, 'question');
});
