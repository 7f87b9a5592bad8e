import { drain, equal, matches, ok, rejectionOf, thrownBy } from '../assert.js';
import { createLog, scope } from '../context.js';
import { wholeLibrary } from '../registry.js';

const scenario = (name, run) => wholeLibrary(`React Native: ${name}`, run, 'react-native');
const ending = (body) => ({ body, then: 'end' });

scenario('the globals are its own', async (t) => {
  const missing = ['TextDecoder', 'DOMException', 'ReadableStream', 'MessageEvent', 'location', 'document'];
  equal(
    missing.filter((name) => name in scope),
    [],
  );
  equal([fetch.polyfill, 'reason' in new AbortController().signal], [true, false]);
  const { source } = await t.start('');
  equal([source.transport, source instanceof EventTarget], ['xhr', true]);
});

scenario('an invalid or relative URL throws an Error named SyntaxError', (t) => {
  for (const url of ['/events', 'http://']) {
    const error = thrownBy(() => t.create(url));
    equal([error instanceof Error, error.name], [true, 'SyntaxError']);
  }
});

scenario('an HTTP error has its status, headers and body, and an empty statusText', async (t) => {
  const { until } = await t.start({ status: 429, headers: { 'X-A': '1' }, body: 'slow down', then: 'end' });
  const { status, statusText, headers, error } = await until('error');
  equal([status, statusText, headers.get('x-a'), error.body], [429, '', '1', 'slow down']);
});

[
  ['timeout', true],
  ['error', false],
].forEach(([what, isTimeout]) => {
  scenario(`a native ${what} reconnects, and its text is only the cause`, async (t) => {
    const { server, lines, until, untilData } = await t.start(['id: 1\ndata: a\n\n', 'data: b\n\n'], {
      retry: 1,
    });
    await untilData('a');
    const text = 'The request failed, for a reason that is longer than the response.\n\ndata: native\n\n';
    scope.device.failRequests(server.url, text, isTimeout);
    await untilData('b');
    equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
    const { error } = await until('error');
    equal([error.kind, error.cause.message], ['network', text]);
    equal((await server.request(1)).headers['last-event-id'], '1');
  });

  scenario(`a native ${what} before the response ends a loop`, async (t, { streamEvents }) => {
    const server = await t.serve({ silent: true });
    const loop = drain(streamEvents(server.url));
    await server.request();
    scope.device.failRequests(server.url, 'It failed.', isTimeout);
    equal((await loop).error.kind, 'network');
  });
});

scenario("a native error's text is no part of an HTTP error's body", async (t) => {
  const { until } = await t.start({ status: 500, body: 'no', then: 'cut' });
  equal((await until('error')).error.body, 'no');
});

scenario('close() before the request has its native id leaves no request open', async (t) => {
  const { url } = await t.serve({ silent: true });
  t.create(url).close();
  await t.settle();
  equal(scope.device.countRequests(url), 0);
});

scenario('cookies are sent, unless credentials is omit', async (t, { fetchEventSource }) => {
  await (await t.start({ headers: { 'Set-Cookie': 'session=1' }, body: 'data: a\n\n' })).until('message');
  const cookieWith = async (options) => (await (await t.start('', options)).server.request()).headers.cookie;
  equal([await cookieWith({}), await cookieWith({ credentials: 'omit' })], ['session=1', undefined]);

  const server = await t.serve(ending(''));
  await fetchEventSource(server.url);
  equal((await server.request()).headers.cookie, 'session=1');
});

scenario('a body has a content type, and the caller’s wins', async (t) => {
  const typeOf = async (body, headers) =>
    (await (await t.start('', { method: 'POST', body, headers })).server.request()).headers['content-type'];
  equal(await typeOf('text'), 'text/plain;charset=UTF-8');
  equal(await typeOf(new Uint8Array(1)), 'application/octet-stream');
  equal(await typeOf('{}', { 'content-TYPE': 'application/json' }), 'application/json');
});

scenario('fetchEventSource streams, from a URL and from a Request', async (t, { fetchEventSource }) => {
  for (const toInput of [(url) => url, (url) => new Request(url, { method: 'POST', body: 'text' })]) {
    const server = await t.serve('data: a\n\n');
    const messages = createLog();
    const running = fetchEventSource(toInput(server.url), { onmessage: messages.add });
    equal((await messages.nth(1)).data, 'a');
    await Promise.all([server.end(), running]);
  }
});

scenario('an aborted loop throws an AbortError', async (t, { readEvents, streamEvents }) => {
  const { url } = await t.serve('');
  for (const start of [
    (options) => streamEvents(url, options),
    (options) => readEvents('data: a\n\n', options),
  ]) {
    const controller = new AbortController();
    const next = start({ signal: controller.signal }).next();
    equal(controller.signal.reason, undefined);
    controller.abort();
    const error = await rejectionOf(next);
    ok(error instanceof Error && error === controller.signal.reason, "an Error that is the signal's reason");
    matches(error.name, /^AbortError$/);
  }
});

scenario('readEvents reads a response of its fetch, and a Blob', async (t, { readEvents }) => {
  const { url } = await t.serve(ending('data: é\n\n'));
  equal(await drain(readEvents(await fetch(url))), { data: ['é'] });
  equal(await drain(readEvents(new Blob(['data: é\n\n']))), { data: ['é'] });
});

scenario('the recipe disconnects in the background, and resumes in the foreground', async (t) => {
  const server = await t.serve('id: 1\ndata: a\n\n', 'id: 2\ndata: b\n\n');
  const shown = createLog();
  Object.assign(scope, { url: server.url, show: shown.add });
  scope.startForegroundRecipe();
  t.afterwards(() => scope.device.setAppState('background'));
  await shown.nth(1);

  ['inactive', 'background'].forEach(scope.device.setAppState);
  await server.closed(0);
  scope.device.setAppState('active');
  await shown.nth(2);
  equal(shown.entries, ['a', 'b']);
  equal([(await server.request(1)).headers['last-event-id'], await server.methods()], ['1', ['GET', 'GET']]);
});

/** Expo Router defines `location`, and puts a function of its own around fetch. */
function imitateExpoRouter(t) {
  const { fetch } = scope;
  scope.fetch = (...values) => fetch(...values);
  scope.location = { href: 'http://127.0.0.1:1/', origin: 'http://127.0.0.1:1' };
  t.afterwards(() => {
    scope.fetch = fetch;
    delete scope.location;
  });
}

scenario('under Expo Router, fetchEventSource streams', async (t, { fetchEventSource }) => {
  imitateExpoRouter(t);
  const server = await t.serve('data: a\n\n');
  const messages = createLog();
  const running = fetchEventSource(server.url, { onmessage: messages.add });
  equal((await messages.nth(1)).data, 'a');
  await Promise.all([server.end(), running]);
});

scenario('under Expo Router, a failed resume is not taken for CORS', async (t) => {
  imitateExpoRouter(t);
  const { server, source, until, untilData } = await t.start([{ reset: true }, 'data: a\n\n'], {
    lastEventId: '1',
    retry: 1,
  });
  await untilData('a');
  const { url, headers } = await server.request(1);
  equal([source.transport, url, headers['last-event-id']], ['xhr', server.path, '1']);
  equal((await until('error')).message, 'The connection failed: network error.');
});
