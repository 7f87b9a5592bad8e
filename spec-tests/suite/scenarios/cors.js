import { equal, matches } from '../assert.js';
import { extension, standard } from '../registry.js';

const RESUMABLE = [{ body: 'retry: 1\nid: 1\ndata: a\n\n', then: 'end' }, 'data: b\n\n'];

standard(
  'a cross-origin stream needs no preflight',
  async (t) => {
    const server = await t.serveElsewhere({}, 'data: a\n\n');
    equal((await t.connect(server.url).until('message')).origin, t.otherOrigin);
    equal(await server.methods(), ['GET']);
  },
  'browser',
);

standard(
  'cookies cross origins only with withCredentials',
  async (t) => {
    await (await t.start({ headers: { 'Set-Cookie': 'cross=1; Path=/' }, then: 'end' })).until('error');
    for (const withCredentials of [false, true]) {
      const server = await t.serveElsewhere({}, '');
      t.connect(server.url, { withCredentials });
      equal(/cross=1/.test((await server.request()).headers.cookie), withCredentials);
    }
  },
  'browser',
);

standard(
  'a CORS refusal fails the connection',
  async (t) => {
    const { lines, until } = t.connect((await t.serveElsewhere(undefined, 'data: a\n\n')).url);
    await until('error');
    await t.settle();
    equal(lines, ['error:CLOSED']);
  },
  'browser',
);

standard(
  'a cross-origin resume needs no preflight',
  async (t) => {
    const server = await t.serveElsewhere({ headers: 'Last-Event-ID' }, ...RESUMABLE);
    await t.connect(server.url).untilData('b');
    equal(await server.methods(), ['GET', 'GET']);
  },
  'browser',
);

standard(
  'a cross-origin resume sends the header where the server allows it',
  async (t) => {
    const server = await t.serveElsewhere({ headers: 'Last-Event-ID' }, ...RESUMABLE);
    t.connect(server.url);
    equal((await server.request(1)).headers['last-event-id'], '1');
  },
  'browser',
);

extension(
  'a resume that CORS refuses goes on with the id in the query',
  async (t) => {
    const server = await t.serveElsewhere({}, ...RESUMABLE);
    const { lines, until, untilData } = t.connect(server.url);
    await untilData('b');
    equal(lines, ['open', 'message:a', 'error:CONNECTING', 'error:CONNECTING', 'open', 'message:b']);
    const { error } = await until('error', 2);
    equal([error.kind, (await server.request(1)).url], ['cors', `${server.path}?lastEventId=1`]);
    // The probe becomes the stream, so nothing that the server sent to it is lost.
    equal(
      (await server.methods()).filter((method) => method !== 'OPTIONS'),
      ['GET', 'GET'],
    );
    matches(error.message, /Last-Event-ID.*Access-Control-Allow-Headers.*loses the position/);
  },
  'browser',
);

extension(
  'a CORS refusal is one attempt of kind cors, retried with retryStatuses',
  async (t) => {
    const server = await t.serveElsewhere(undefined, { status: 502, then: 'end' });
    const { error, retryIn } = await t.connect(server.url, { retryStatuses: [502] }).until('error');
    equal(
      [error.kind, retryIn, await server.methods()],
      ['cors', 3000, ['GET', 'GET', 'GET', 'GET', 'GET', 'GET', 'GET']],
    );
  },
  'browser fetch',
);

extension(
  'a dead server on another origin is a network failure',
  async (t) => {
    const server = await t.serveElsewhere({}, { reset: true });
    const { error, retryIn } = await t.connect(server.url, { lastEventId: '1' }).until('error');
    equal([error.kind, retryIn], ['network', 3000]);
  },
  'browser',
);

extension(
  'a POST is never probed, and its error says what CORS may have refused',
  async (t) => {
    const server = await t.serveElsewhere({}, 'data: a\n\n');
    const { error } = await t
      .connect(server.url, { method: 'POST', lastEventId: '1', reconnect: true })
      .until('error');
    equal([error.kind, await server.methods()], ['network', ['OPTIONS']]);
    matches(error.message, /Last-Event-ID.*lastEventIdQueryParameterName/);
  },
  'browser',
);

extension(
  'credentials decides about cookies, and wins over withCredentials',
  async (t) => {
    await (await t.start({ headers: { 'Set-Cookie': 'cross=1; Path=/' }, then: 'end' })).until('error');
    for (const credentials of ['same-origin', 'include']) {
      const isSent = credentials === 'include';
      const server = await t.serveElsewhere({}, '');
      const { source } = t.connect(server.url, { credentials, withCredentials: !isSent });
      equal(
        [/cross=1/.test((await server.request()).headers.cookie), source.withCredentials],
        [isSent, isSent],
      );
    }
  },
  'browser',
);

extension(
  "credentials: 'omit' keeps cookies from the page's own origin",
  async (t) => {
    await (await t.start({ headers: { 'Set-Cookie': 'own=1; Path=/' }, then: 'end' })).until('error');
    equal((await (await t.start('', { credentials: 'omit' })).server.request()).headers.cookie, undefined);
  },
  'browser fetch',
);
