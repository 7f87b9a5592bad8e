import { drain, equal, matches, ok } from '../assert.js';
import { wholeLibrary } from '../registry.js';

/** These use only what the lite edition has. Most run on the main import too, which must do the same. */
const scenario = (name, run) => wholeLibrary(`lite: ${name}`, run, 'node|fetch');

const ending = (body) => ({ body, then: 'end' });
const failure = async (t, response, options) => (await t.start(response, options)).until('error');

async function read(t, response, options) {
  const server = await t.serve(response);
  return { server, ...(await drain(t.library.streamEvents(server.url, options))) };
}

scenario('headers can be an object or pairs, and can replace Accept', async (t) => {
  for (const given of [{ ACCEPT: 'a/b' }, [['Accept', 'a/b']]]) {
    equal((await (await t.start('', { headers: given })).server.request()).headers.accept, 'a/b');
  }
});

scenario('an error event has a status, a message and its error', async (t) => {
  const { status, message, error, retryIn } = await failure(t, { status: 401, then: 'end' });
  equal(
    [status, retryIn, error.name, error.kind, error.status],
    [401, undefined, 'EventSourceError', 'http', 401],
  );
  ok(error instanceof Error && message === error.message, "an Error, with the event's message");
  matches(message, /401/);

  const page = await failure(t, { headers: { 'Content-Type': 'text/html' }, then: 'end' });
  equal([page.status, page.error.kind], [200, 'content-type']);
  matches(page.message, /text\/html/);
  if (t.has('lite')) matches(page.message, /check the URL/i);
});

scenario('an end, an end inside an event and a dead server are told apart, and retried', async (t) => {
  for (const [response, kind] of [
    [ending('data: a\n\n: bye'), 'ended'],
    [ending('data: a'), 'truncated'],
    [{ reset: true }, 'network'],
  ]) {
    const { error, retryIn } = await failure(t, response);
    equal([error.kind, retryIn], [kind, 3000]);
  }
});

scenario('the retry option beats the retry field, and fits a timer', async (t) => {
  const delayWith = async (options) => (await failure(t, ending('retry: 6000\n'), options)).retryIn;
  equal(await delayWith({}), 6000);
  equal(await delayWith({ retry: 7000 }), 7000);
  equal(await delayWith({ retry: Infinity }), 2147483647);
});

scenario('an empty id clears the initial one, also that of a header', async (t) => {
  for (const options of [{ lastEventId: '1' }, { headers: { 'Last-Event-ID': '1' } }]) {
    const { server } = await t.start([ending('retry: 1\nid\n\n'), ''], options);
    equal((await server.request(1)).headers['last-event-id'], undefined);
  }
});

scenario('a headers() that throws on a reconnect, or gives a wrong header, closes the source', async (t) => {
  for (const goWrong of [() => JSON.parse('secret'), () => ({ Authorization: 'secret\nX: y' })]) {
    let calls = 0;
    const headers = () => (calls++ ? goWrong() : {});
    const { lines, until } = await t.start(ending(''), { headers, retry: 1 });
    const { error, message } = await until('error', 2);
    await t.settle();
    equal([error.kind, calls, lines], ['request', 2, ['open', 'error:CONNECTING', 'error:CLOSED']]);
    matches(message, /^(?!.*secret)./);
  }
});

scenario('a custom fetch can add to the headers', async (t) => {
  const custom = (url, init) => fetch(url, { ...init, headers: { ...init.headers, 'X-B': '2' } });
  const options = { fetch: custom, headers: { 'X-A': '1' }, transport: null };
  for (const { server } of [await t.start('', options), await read(t, ending(''), options)]) {
    const { headers } = await server.request();
    equal([headers['x-a'], headers['x-b'], headers.accept], ['1', '2', 'text/event-stream']);
  }
});

scenario('a POST gives text until its endMarker, and frees the socket', async (t) => {
  const options = { method: 'patch', body: 'é', headers: async () => ({ 'X-A': '1' }), endMarker: '[DONE]' };
  const response = { status: 201, body: 'data: {"a":1}\n\ndata: [DONE]\n\ndata: 2\n\n' };
  const { server, data, error } = await read(t, response, options);
  const { method, body, headers } = await server.request();
  equal([data, error, method, body, headers['x-a']], [['{"a":1}'], undefined, 'PATCH', 'é', '1']);
  await server.closed();
});

scenario('a loop ends at a marker with no blank line, and at a 204 unless it expects one', async (t) => {
  const outcomeOf = async (response, endMarker) => (await read(t, response, { endMarker })).error?.kind;
  equal(await outcomeOf(ending('data: [DONE]'), '[DONE]'), undefined);
  equal(await outcomeOf(ending('data: [DON'), '[DONE]'), 'truncated');
  for (const status of [204, 205]) {
    equal(await outcomeOf({ status, then: 'end' }), undefined);
    equal(await outcomeOf({ status, then: 'end' }, '[DONE]'), 'http');
  }
});

scenario("a loop's HTTP error has its status and body, even one that is huge or never ends", async (t) => {
  const { error } = await read(t, { status: 429, body: '{"error":"é"}', then: 'end' });
  equal([error.kind, error.status, error.body], ['http', 429, '{"error":"é"}']);
  equal((await read(t, { status: 500, body: { repeat: 'x', times: 200000 } })).error.body.length, 65536);
  equal((await read(t, { status: 500, body: 'so far' })).error.body, 'so far');

  const json = await read(t, { headers: { 'Content-Type': 'application/json' }, body: '{}', then: 'end' });
  equal([json.error.kind, json.error.status, json.error.body], ['content-type', 200, '{}']);
});

scenario('a loop tells a dead server from a headers() that throws', async (t) => {
  equal((await read(t, { reset: true })).error.kind, 'network');
  const cause = new Error('no token');
  const { error } = await read(t, '', { headers: () => Promise.reject(cause) });
  equal([error.kind, error.cause === cause], ['request', true]);
});

scenario('a loop throws when its response is cut', async (t) => {
  const server = await t.serve('data: a\n\n');
  const events = t.library.streamEvents(server.url);
  await events.next();
  await server.cut();
  equal((await drain(events)).error?.kind, 'network');
});

scenario('an abort stops a loop before the events that have already arrived', async (t) => {
  const controller = new AbortController();
  const { url } = await t.serve('data: a\n\ndata: b\n\n');
  const events = t.library.streamEvents(url, { signal: controller.signal });
  await events.next();
  controller.abort('enough');
  equal(await drain(events), { data: [], error: 'enough' });
});

scenario('an abort ends the wait for headers()', async (t) => {
  const controller = new AbortController();
  const headers = () => new Promise(() => setTimeout(() => controller.abort('enough')));
  equal((await read(t, '', { signal: controller.signal, headers })).error, 'enough');
});

wholeLibrary(
  "lite: a loop's credentials decide about cookies",
  async (t) => {
    await read(t, { headers: { 'Set-Cookie': 'loop=1; Path=/' }, then: 'end' });
    for (const credentials of [null, 'omit']) {
      const { server } = await read(t, ending(''), { credentials });
      equal(/loop=1/.test((await server.request()).headers.cookie), !credentials);
    }
  },
  'browser fetch',
);

wholeLibrary(
  'lite: a resume that CORS refuses is a network error, until the server allows the header',
  async (t) => {
    const refusing = await t.serveElsewhere({}, 'data: a\n\n');
    const { error, retryIn } = await t.connect(refusing.url, { lastEventId: '1' }).until('error');
    equal([error.kind, retryIn, await refusing.methods()], ['network', 3000, ['OPTIONS']]);
    matches(error.message, /CORS/);

    const allowing = await t.serveElsewhere({ headers: 'Last-Event-ID' }, 'data: a\n\n');
    equal((await t.connect(allowing.url, { lastEventId: '1' }).untilData('a')).lastEventId, '1');
  },
  'browser lite',
);

// The limit cannot be lowered, so this sends over 32 MiB. Only the lite targets spend the time.
wholeLibrary(
  'lite: a line that never ends closes the source, and ends a loop',
  async (t) => {
    const endless = { body: ['retry: 1\ndata: a\n\ndata: ', { repeat: 'x', times: 33 * 1024 * 1024 }] };
    const { server, lines, until } = await t.start(endless);
    equal((await until('error')).error.kind, 'too-large');
    await server.closed();
    equal(lines, ['open', 'message:a', 'error:CLOSED']);

    const { data, error } = await read(t, endless);
    equal([data, error.kind], [['a'], 'too-large']);
  },
  'lite',
);
