import { equal, matches, ok, thrownBy } from '../assert.js';
import { extension } from '../registry.js';

const ending = (body) => ({ body: `retry: 1\n\n${body}`, then: 'end' });
const requestWith = async (t, options) => (await t.start('', options)).server.request();

extension('headers can be an object or pairs, and can replace Accept', async (t) => {
  const { headers } = await requestWith(t, {
    headers: { 'X-A': '1', 'x-a': '2', ACCEPT: 'a/b', 'X-B': null },
  });
  equal([headers['x-a'], headers.accept, headers['x-b']], ['2', 'a/b', undefined]);
  const pairs = [
    ['X-A', '1'],
    ['x-a', '2'],
  ];
  equal((await requestWith(t, { headers: pairs })).headers['x-a'], '1, 2');
});

extension(
  'headers can be a Headers',
  async (t) => equal((await requestWith(t, { headers: new Headers({ 'X-A': '1' }) })).headers['x-a'], '1'),
  'fetch-api',
);

extension('a headers function is called before each attempt, and may be async', async (t) => {
  let count = 0;
  const headers = () => (++count === 1 ? { 'X-Count': count } : Promise.resolve({ 'X-Count': count }));
  const { server } = await t.start([ending(''), ''], { headers });
  equal(
    [(await server.request(0)).headers['x-count'], (await server.request(1)).headers['x-count']],
    ['1', '2'],
  );
});

[
  ['lastEventId', { lastEventId: 'first' }],
  ['a Last-Event-ID header', { headers: { 'last-event-ID': 'first' } }],
  ['a Last-Event-ID from headers()', { headers: () => ({ 'Last-Event-ID': 'first' }) }],
].forEach(([what, options]) => {
  extension(`${what} is only the initial id`, async (t) => {
    const { server, until } = await t.start([ending('data: a\n\nid: second\n\n'), ''], options);
    equal((await until('message')).lastEventId, 'first');
    equal((await server.request(0)).headers['last-event-id'], 'first');
    equal((await server.request(1)).headers['last-event-id'], 'second');
  });
});

extension('the lastEventId property is never ahead of the listeners', async (t) => {
  const { source, until } = await t.start({
    body: 'id: 1\ndata: a\n\nid: 2\ndata: b\n\nid: 3\n\n',
    then: 'end',
  });
  const seen = [];
  source.onopen = source.onmessage = () => seen.push(source.lastEventId);
  await until('error');
  equal([...seen, source.lastEventId], ['', '1', '2', '3']);
});

extension('the id can go in a query parameter, whose old value is replaced', async (t) => {
  const server = await t.serve(ending('id: a&b é\n\n'), '');
  t.connect(`${server.url}?since=0&x=%20y`, { lastEventIdQueryParameterName: 'since' });
  equal((await server.request(0)).url, `${server.path}?since=0&x=%20y`);
  const { url, headers } = await server.request(1);
  equal([url, headers['last-event-id']], [`${server.path}?x=%20y&since=a%26b%20%C3%A9`, undefined]);
});

extension('an id that cannot be a header goes in the query', async (t) => {
  const { server } = await t.start([ending('id: a\x01b\n\n'), '']);
  equal((await server.request(1)).url, `${server.path}?lastEventId=a%01b`);
});

extension('a POST sends its body, and is not sent twice', async (t) => {
  const { server, lines, until } = await t.start(ending('data: a\n\n'), { method: 'post', body: 'é' });
  await until('error');
  await t.settle();
  equal(lines, ['open', 'message:a', 'error:CLOSED']);
  equal([await server.methods(), (await server.request()).body], [['POST'], 'é']);
});

extension('a POST that may reconnect sends its body again', async (t) => {
  const { server } = await t.start([ending(''), ''], { method: 'POST', body: 'again', reconnect: true });
  equal((await server.request(1)).body, 'again');
});

extension(
  'a body can be bytes, a Blob, a form or search parameters',
  async (t) => {
    const send = (body) => requestWith(t, { method: 'POST', body });
    equal((await send(new Uint8Array([0, 104, 105]).subarray(1))).body, 'hi');

    const blob = await send(new Blob(['{}'], { type: 'application/json' }));
    equal([blob.body, blob.headers['content-type'].split(';')[0]], ['{}', 'application/json']);

    const parameters = await send(new URLSearchParams({ a: 'b c' }));
    equal(parameters.body, 'a=b+c');
    matches(parameters.headers['content-type'], /^application\/x-www-form-urlencoded/);

    const form = new FormData();
    form.append('field', 'value');
    const { body, headers } = await send(form);
    ok(body.indexOf(headers['content-type'].split('boundary=')[1].replace(/"/g, '')) > 0, 'a boundary');
    matches(body, /name="field"\s+value/);
  },
  'fetch-api',
);

extension(
  'a custom fetch is called with a URL and plain headers',
  async (t) => {
    const calls = [];
    const custom = (url, init) => {
      calls.push([url, init.headers['X-A'], init.headers.Accept]);
      return fetch(url, init);
    };
    const { server, until } = await t.start('data: a\n\n', {
      fetch: custom,
      headers: { 'X-A': '1' },
      transport: null,
    });
    await until('message');
    equal(calls, [[server.url, '1', 'text/event-stream']]);
    equal(t.EventSource[Symbol.for('eventsource.supports-fetch-override')], true);
  },
  'fetch',
);

extension(
  'a user and password in the URL are sent',
  async (t) => {
    const server = await t.serve('');
    t.connect(server.url.replace('//', '//user:p%40ss@'));
    equal((await server.request()).headers.authorization, 'Basic dXNlcjpwQHNz');
  },
  'server-side',
);

extension("an event with no id leaves the URL's own id parameter alone", async (t) => {
  const server = await t.serve({ body: 'data: hello\n\n', then: 'end' }, 'data: a\n\n');
  t.connect(`${server.url}?since=42`, { lastEventIdQueryParameterName: 'since', retry: 1 });
  equal((await server.request(1)).url, `${server.path}?since=42`);
});

extension('headers that are assigned or changed in onerror go with the next request', async (t) => {
  const expired = { status: 401, then: 'end' };
  const { server, source, untilData } = await t.start([expired, expired, expired, 'data: a\n\n'], {
    headers: { Authorization: 'first', 'X-A': '1' },
    retryStatuses: [401],
    retry: 1,
  });
  const refreshes = [
    () => (source.headers.Authorization = 'second'),
    () => (source.headers = { Authorization: 'third' }),
    () => (source.headers = () => ({ Authorization: 'fourth' })),
  ];
  source.onerror = () => refreshes.shift()();
  await untilData('a');
  const requests = await Promise.all([0, 1, 2, 3].map(server.request));
  equal(
    requests.map(({ headers }) => [headers.authorization, headers['x-a']]),
    [
      ['first', '1'],
      ['second', '1'],
      ['third', undefined],
      ['fourth', undefined],
    ],
  );
});

extension('a wrong header throws when it is assigned, and otherwise fails the next request', async (t) => {
  const { source, until } = await t.start({ then: 'end' }, { retry: 1 });
  matches(thrownBy(() => (source.headers = { A: 'b\nc' })).message, /^headers: A must/);
  source.headers.A = 'b\nc';
  const { error } = await until('error', 2);
  equal([error.kind, source.readyState], ['request', 2]);
  matches(error.cause.message, /^headers: A must/);
});
