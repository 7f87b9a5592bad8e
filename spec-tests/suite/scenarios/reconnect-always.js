import { drain, equal, matches, ok, thrownBy } from '../assert.js';
import { extension, wholeLibrary } from '../registry.js';

const ending = (body = '') => ({ body, then: 'end' });
const refusal = (status, headers) => ({ status, headers, body: 'no', then: 'end' });
const page = refusal(200, { 'Content-Type': 'text/html' });
const ALWAYS = { reconnect: 'always', retry: 1 };

/** The status of each error, or else its kind, until the source has closed. */
async function errorsUntilClosed(t, responses, options) {
  const { until } = await t.start(responses, { ...ALWAYS, ...options });
  const errors = [];
  for (;;) {
    const { error, retryIn } = await until('error', errors.length + 1);
    errors.push(error.status || error.kind);
    if (retryIn === undefined) return errors;
  }
}

extension('always: retries 429, every 5xx and a wrong type, but no other status', async (t) => {
  const responses = [ending(), refusal(429), refusal(500), refusal(503), refusal(599), page, refusal(403)];
  equal(await errorsUntilClosed(t, responses), ['ended', 429, 500, 503, 599, 200, 403]);
  for (const status of [204, 400, 404]) equal(await errorsUntilClosed(t, refusal(status)), [status]);
});

extension('always: retries a 408', async (t) => {
  // A client may repeat the request by itself after a 408 on a socket that it has used before.
  const { status, retryIn } = await (await t.start(refusal(408), ALWAYS)).until('error');
  equal([status, retryIn], [408, 1]);
});

extension('always: a 401 is tried twice more, whatever else has failed, and open resets that', async (t) => {
  const [busy, expired] = [refusal(503), refusal(401)];
  const responses = [busy, busy, busy, expired, expired, ending(), expired, busy, expired, busy, expired];
  equal(await errorsUntilClosed(t, responses), [503, 503, 503, 401, 401, 'ended', 401, 503, 401, 503, 401]);
});

extension('always: retryStatuses adds to it, and maxReconnectAttempts limits it', async (t) => {
  const expired = refusal(401);
  const responses = [refusal(404), refusal(502), expired, expired, expired, refusal(403)];
  equal(await errorsUntilClosed(t, responses, { retryStatuses: [401, 404] }), [404, 502, 401, 401, 401, 403]);
  equal(await errorsUntilClosed(t, refusal(502), { maxReconnectAttempts: 1 }), [502, 502]);
});

extension('always: retries a headers function that throws, but not what would fail again', async (t) => {
  let calls = 0;
  const headers = () => (++calls < 3 ? JSON.parse('{') : { 'Bad name': 'x' });
  equal(await errorsUntilClosed(t, '', { headers }), ['request', 'request', 'request']);
  equal(await errorsUntilClosed(t, 'data: too long\n\n', { maxBufferSize: 3 }), ['too-large']);
  equal(await errorsUntilClosed(t, refusal(503), { onResponse: () => JSON.parse('{') }), [503]);
});

extension('always: backs off, and waits as long as Retry-After says', async (t) => {
  const responses = [refusal(502), refusal(502), refusal(502), refusal(502, { 'Retry-After': '90' })];
  async function delays(options) {
    const { until } = await t.start(responses, { reconnect: 'always', reconnectInterval: 4, ...options });
    return (await Promise.all([1, 2, 3, 4].map((count) => until('error', count)))).map(
      (each) => each.retryIn,
    );
  }
  const list = await delays();
  ok(list[0] === 4 && list[2] >= 8 && list[2] <= 16 && list[3] === 90000, `${list} doubles from 4`);
  equal(await delays({ maxReconnectDelay: 4 }), [4, 4, 4, 90000]);
});

extension('always: repeats a POST', async (t) => {
  const { server, untilData } = await t.start([refusal(502), 'data: a\n\n'], { ...ALWAYS, method: 'POST' });
  await untilData('a');
  equal(await server.methods(), ['POST', 'POST']);
});

extension(
  'always: retries what CORS blocks',
  async (t) => {
    const server = await t.serveElsewhere(undefined, { status: 502, then: 'end' });
    const { error, retryIn } = await t.connect(server.url, { reconnect: 'always' }).until('error');
    equal([error.kind, retryIn], ['cors', 3000]);
  },
  'browser fetch',
);

extension('always: a status that only the preset retries names it, and so does a wrong value', async (t) => {
  const messageOf = async (options) => (await (await t.start(refusal(503), options)).until('error')).message;
  matches(await messageOf(), /503\. .*set reconnect: 'always'/);
  matches(await messageOf(ALWAYS), /503\.$/);
  matches(thrownBy(() => t.create(t.origin, { reconnect: 'Always' })).message, /^reconnect must .*'always'/);
});

wholeLibrary(
  'always: a loop goes on to a 204, and throws at a body that is no stream',
  async (t, library) => {
    const read = async (...responses) =>
      drain(library.streamEvents((await t.serve(...responses)).url, t.options(ALWAYS)));
    const [first, second] = [ending('data: a\n\n'), ending('data: b\n\n')];
    equal(await read(refusal(502), first, page, refusal(401), second, refusal(204)), { data: ['a', 'b'] });
    equal((await read(ending('{"error":"no"}'), first)).error.kind, 'format');
    equal((await read(refusal(401))).error.status, 401);
  },
);

wholeLibrary(
  'always: an EventClient has no limit on attempts, unless it is given one',
  async (t, library) => {
    async function outcome(options) {
      const server = await t.serve(...Array(12).fill(refusal(503)), ':\n');
      const client = new library.EventClient(server.url, t.options({ ...ALWAYS, ...options }));
      t.afterwards(() => client.disconnect());
      return client.connect().then(
        () => 'open',
        ({ status }) => status,
      );
    }
    equal([await outcome(), await outcome({ maxReconnectAttempts: 2 })], ['open', 503]);
  },
);

wholeLibrary('always: connectListener asks for its first id until it gets one', async (t, library) => {
  // The scripted server answers every path below a stream's own.
  const server = await t.serve(refusal(502), refusal(401), ending('id'), refusal(503), ':\n', ending());
  const listener = await library.connectListener('page', server.url, t.options(ALWAYS));
  equal([listener.id, (await server.request(4)).url], ['id', `${server.path}/sse/register-listener/id`]);
  await listener.disconnect();
});

wholeLibrary('always: connectListener rejects if its request can never be sent', async (t, library) => {
  let calls = 0;
  const headers = () => (++calls < 3 ? JSON.parse('{') : { 'Bad name': 'x' });
  const options = t.options({ ...ALWAYS, maxReconnectAttempts: 5, headers });
  const error = await library.connectListener('page', t.origin, options).catch((error) => error);
  equal([error.kind, calls], ['request', 3]);
});
