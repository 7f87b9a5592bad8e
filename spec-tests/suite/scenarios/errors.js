import { equal, matches, ok } from '../assert.js';
import { extension } from '../registry.js';

const failure = async (t, response, options) => (await t.start(response, options)).until('error');

extension('a refusal carries its status, headers and body', async (t) => {
  const headers = { 'Content-Type': 'application/json', 'X-Reason': 'quota' };
  const event = await failure(t, { status: 429, headers, body: '{"error":"é"}', then: 'end' });
  const { error } = event;
  ok(error instanceof Error, 'an Error');
  equal(
    [error.name, error.kind, error.status, error.body],
    ['EventSourceError', 'http', 429, '{"error":"é"}'],
  );
  equal(
    [event.status, event.code, event.statusText, event.retryIn],
    [429, 429, 'Too Many Requests', undefined],
  );
  equal(
    [event.headers.get('x-REASON'), event.headers.get('x-none'), event.message],
    ['quota', null, error.message],
  );
  matches(error.message, /429/);
});

extension("a refusal's body is cut at 64 KiB", async (t) => {
  const { error } = await failure(t, { status: 500, body: { repeat: 'é', times: 100000 } });
  equal(error.body.length, 32 * 1024);
});

extension('a refusal that never ends gives the body so far', async (t) => {
  equal((await failure(t, { status: 500, body: 'so far' })).error.body, 'so far');
});

extension('a redirect with no Location reports its status', async (t) => {
  equal((await failure(t, { status: 302, then: 'end' })).status, 302);
});

extension('a wrong content type is named', async (t) => {
  const { error } = await failure(t, { headers: { 'Content-Type': 'text/html' }, body: '<p>', then: 'end' });
  equal([error.kind, error.status, error.body], ['content-type', 200, '<p>']);
  matches(error.message, /text\/html \(200\)\. Check the URL[^(]*answering\.$/);
  const plain = await t.start({
    headers: { 'Content-Type': 'text/plain' },
    body: 'data: a\n\n',
    then: 'end',
  });
  matches((await plain.until('error')).message, /text\/plain.*checkContentType/);
});

extension('an end between events, one inside an event and a cut are told apart', async (t) => {
  equal((await failure(t, { body: 'data: a\n\n: bye', then: 'end' })).error.kind, 'ended');
  equal((await failure(t, { body: 'data: a', then: 'end' })).error.kind, 'truncated');
  equal((await failure(t, { body: 'data: a\n\n', then: 'end' }, { endMarker: 'x' })).error.kind, 'truncated');
  equal((await failure(t, { reset: true })).error.kind, 'network');
});

extension('a headers() that fails is a request error', async (t) => {
  const cause = new Error('no token');
  const { error, retryIn } = await failure(t, '', { headers: () => Promise.reject(cause) });
  equal([error.kind, error.cause === cause, retryIn], ['request', true, undefined]);
});

extension('no message holds a token', async (t) => {
  for (const response of [{ reset: true }, { status: 401, then: 'end' }]) {
    const { url } = await t.serve(response);
    const { until } = t.connect(`${url}?token=secret`, { headers: { Authorization: 'secret' } });
    matches((await until('error')).message, /^(?!.*secret)./);
  }
});

extension('a status that may pass names retryStatuses, where that option would help', async (t) => {
  const namesIt = async (status, options) =>
    /retryStatuses/.test(
      (await (await t.start({ status, body: 'no', then: 'end' }, options)).until('error')).message,
    );
  equal([await namesIt(502), await namesIt(429), await namesIt(404)], [true, true, false]);
  for (const options of [{ reconnect: false }, { reconnect: () => false }, { retryStatuses: [502] }])
    equal(await namesIt(502, options), false);
});
