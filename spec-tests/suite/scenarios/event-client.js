import { drain, equal, matches, ok, rejectionOf } from '../assert.js';
import { wholeLibrary } from '../registry.js';

const ending = (body) => ({ body, then: 'end' });
const scenario = (name, run) => wholeLibrary(`EventClient: ${name}`, run);

async function create(t, responses, options) {
  const server = await t.serve(...[].concat(responses));
  const client = new t.library.EventClient(server.url, t.options(options));
  t.afterwards(() => client.disconnect());
  const life = [];
  client
    .on('stream.open', ({ url }) => life.push(url === server.url && url === client.url && 'open'))
    .on('stream.error', ({ kind }) => life.push(`error ${kind}`))
    .on('stream.close', ({ manual }) => life.push(manual ? 'manual close' : 'close'))
    .on('stream.statechange', ({ currentState }) => life.push(currentState));
  return { server, client, life };
}

scenario('handlers get formatted data and the event', async (t) => {
  const { client } = await create(
    t,
    'event: a\nid: 1\ndata: {"n":1}\n\nevent: a\ndata: 007\n\nevent: end\ndata\n\n',
  );
  const calls = [];
  const removed = () => calls.push('removed');
  client
    .on('a', (data, event) => calls.push([data, event.lastEventId]))
    .once('a', () => calls.push('once'))
    .on('*', (_, event) => calls.push(event.type))
    .on('a', removed)
    .off('a', removed)
    .on('end', removed)
    .once('end', () => calls.push('removed too'))
    .off('end')
    .connect();
  await client.next('end');
  equal(calls, [[{ n: 1 }, '1'], 'once', 'a', ['007', '1'], 'a', 'end']);
  client.disconnect();
  equal(client.lastEventId, '1');
});

scenario("what is assigned to its source's lastEventId does not move the resume point", async (t) => {
  const { client } = await create(t, 'id: 1\ndata: a\n\n');
  client.connect();
  await client.next('message');
  client.source.lastEventId = 'mine';
  equal(client.lastEventId, '1');
  client.disconnect();
  equal(client.lastEventId, '1');
});

scenario('connect() is idempotent, and the states follow the connection', async (t) => {
  const { server, client, life } = await create(t, [ending('retry: 1\n\n'), 'data: a\n\n']);
  equal([client.state, client.source], ['disconnected', null]);
  const [first, second] = await Promise.all([client.connect(), client.connect()]);
  ok(
    first === client && second === client && client.source instanceof t.EventSource,
    'the client, with a source',
  );
  await client.next();
  await client.connect();
  client.disconnect();
  client.disconnect();
  equal(
    life.join(),
    'connecting,connected,open,connecting,error ended,connected,open,disconnected,manual close',
  );
  equal([client.source, await server.methods()], [null, ['GET', 'GET']]);
});

scenario('connect() may follow disconnect(), from the last id', async (t) => {
  const { server, client } = await create(t, ['id: 1\ndata: a\n\n', 'data: b\n\n']);
  client.connect();
  await client.next();
  client.disconnect();
  client.connect();
  equal([await client.next(), (await server.request(1)).headers['last-event-id']], ['b', '1']);
});

scenario('giving up rejects whatever waits, with the error', async (t) => {
  const { client, life } = await create(t, { status: 401, then: 'end' });
  const waits = [client.connect(), client.next(), client.latest('x')].map(rejectionOf);
  const errors = [
    (await drain(client)).error,
    ...(await Promise.all(waits)),
    await rejectionOf(client.next()),
  ];
  equal(
    errors.map(({ status }) => status),
    [401, 401, 401, 401, 401],
  );
  equal(life, ['connecting', 'disconnected', 'error http', 'close']);
});

scenario('stream.error says when the client reconnects, if it does', async (t) => {
  const responses = [ending('data: no JSON\n\n'), { status: 401, then: 'end' }];
  const { client } = await create(t, responses, { format: 'json', retry: 7, maxReconnectDelay: null });
  const errors = [];
  client.on('stream.error', ({ kind }, { retryIn }) => errors.push(`${kind} ${retryIn}`)).connect();
  await client.next('stream.close');
  equal(errors, ['format undefined', 'ended 7', 'http undefined']);
});

scenario('it gives up after ten reconnects, and ignored promises stay quiet', async (t) => {
  const { server, client } = await create(t, ending(''), { retry: 1 });
  client.connect();
  equal(await client.next('stream.close'), { manual: false });
  equal((await server.methods()).length, 11);
  client.connect();
  client.disconnect();
  await t.settle();
});

scenario('disconnect(), the signal and the endMarker end loops and reject next()', async (t) => {
  for (const end of ['disconnect', 'abort', 'marker']) {
    const controller = new AbortController();
    const { server, client } = await create(t, 'data: a\n\n', { endMarker: 'z', signal: controller.signal });
    const [loop, waiting] = [drain(client), rejectionOf(client.next('never'))];
    client.connect();
    await client.next();
    if (end === 'disconnect') client.disconnect();
    else if (end === 'abort') controller.abort();
    else await server.write('data: z\n\n');
    equal([await loop, (await waiting).kind, await drain(client)], [{ data: ['a'] }, 'ended', { data: [] }]);
  }
});

scenario('a loop that awaits only next() loses nothing', async (t) => {
  const numbers = Array.from({ length: 500 }, (_, index) => index);
  const { client } = await create(t, numbers.map((n) => `data: ${n}\n\n`).join(''), { format: 'json' });
  await client.connect();
  for (const number of numbers) equal(await client.next(), number);
});

scenario('latest() gives the newest, or else the next', async (t) => {
  const { client } = await create(t, 'event: a\ndata: 1\n\nevent: a\ndata: 2\n\nevent: b\ndata: 3\n\n');
  client.connect();
  equal([await client.latest('b'), await client.latest('a'), await client.latest()], ['3', '2', '3']);
});

scenario('a loop that falls too far behind gets its queue, and then too-large', async (t) => {
  const { client } = await create(t, 'data: 1\n\ndata: 2\n\ndata: 3\n\nevent: end\ndata\n\n', {
    maxQueuedEvents: 2,
  });
  const events = client[Symbol.asyncIterator]();
  client.connect();
  await client.next('end');
  const { data, error } = await drain(events);
  equal([data, error.kind, client.state], [['1', '2'], 'too-large', 'connected']);
});

scenario('a bad payload and a handler that throws stop nothing', async (t) => {
  const { client, life } = await create(t, 'data: x\n\ndata: 1\n\n', { format: 'json' });
  client.on('message', () => JSON.parse('')).connect();
  equal([await client.next(), life], [1, ['connecting', 'connected', 'open', 'error format']]);
  matches((await t.nextUncaught()).name, /SyntaxError/);
});

scenario("a server cannot forge the client's own events", async (t, { BuiltInEvents }) => {
  const types = [...Object.values(BuiltInEvents), 'open', 'error', '*'];
  const { client, life } = await create(
    t,
    `${types.map((type) => `event: ${type}\ndata: {}\n\n`).join('')}data\n\n`,
  );
  const seen = [];
  client.on('*', (_, { type }) => seen.push(type)).connect();
  await client.next('message');
  equal(
    [seen, life],
    [
      [...types, 'message'],
      ['connecting', 'connected', 'open'],
    ],
  );
});

scenario('latest() remembers the newest 1,000 names', async (t) => {
  const named = (name) => `event: ${name}\ndata: old ${name}\n\n`;
  const names = ['renewed', 'dropped', 'kept', 'renewed'];
  while (names.length < 1001) names.push(`name${names.length}`);
  const { server, client } = await create(t, names.concat('last').map(named).join(''));
  await Promise.all([client.next('last'), client.connect()]);
  const latest = Promise.all(['renewed', 'kept', 'dropped', '*'].map((name) => client.latest(name)));
  await server.write(['renewed', 'kept', 'dropped'].map((name) => `event: ${name}\ndata: new\n\n`));
  equal(await latest, ['old renewed', 'old kept', 'new', 'old last']);
});
