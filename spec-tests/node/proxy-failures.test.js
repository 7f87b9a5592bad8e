import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { connect as connectTcp, createServer } from 'node:net';
import { inspect } from 'node:util';
import { afterwards, connect, echo, echoed, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { outputOf } from '../support/processes.js';
import { describeWith } from '../support/requirements.js';
import { certificate, openssl } from './certificate.js';

const hasEnvProxy = process.allowedNodeEnvironmentFlags.has('--use-env-proxy');
const withPassword = (url) => url.replace('//', '//user:my s3cret@@');
const OPENED = 'HTTP/1.1 200 OK\r\n\r\n';

/** A proxy that does `respond` to its first bytes on each connection. */
const scriptedProxy = (respond) =>
  serve(createServer((socket) => socket.on('error', () => {}).once('data', () => respond(socket))));

/** A proxy that works: it opens tunnels to loopback, and echoes plain requests itself. */
async function workingProxy() {
  const proxy = await serve(echo);
  proxy.server.on('connect', (request, socket) => {
    const inner = connectTcp(request.url.split(':')[1], '127.0.0.1').on('error', () => socket.destroy());
    socket.on('error', () => {}).on('close', () => inner.destroy());
    socket.write(OPENED);
    socket.pipe(inner).pipe(socket);
  });
  return proxy;
}

/** A server of ours that no request is meant to reach. */
const targetFor = async (scheme) => (await serve(echo, scheme)).url;

/** An agent like the global one under NODE_USE_ENV_PROXY. */
function envAgent(proxy, scheme, more) {
  const agent = new { http, https }[scheme].Agent({ proxyEnv: { [`${scheme}_proxy`]: proxy, ...more } });
  afterwards(() => agent.destroy());
  return agent;
}

const ways = {
  'the proxy option': (proxy) => ({ proxy }),
  ...(hasEnvProxy && { "the environment's proxy": (proxy, scheme) => ({ agent: envAgent(proxy, scheme) }) }),
};

const failures = {
  'is not there': async () => ({ url: `http://127.0.0.1:${await freePort()}` }),
  'hangs up': () => scriptedProxy((socket) => socket.end()),
  'resets the connection': () => scriptedProxy((socket) => socket.resetAndDestroy()),
  'stops inside its answer': () => scriptedProxy((socket) => socket.end('HTTP/1.1 20')),
  'does not speak HTTP': () => scriptedProxy((socket) => socket.end('SSH-2.0\r\n\r\n')),
  'does not speak TLS': async () => ({ url: (await serve(echo, 'https')).url }),
};

describe.each(Object.keys(ways))('%s', (way) => {
  const through = (proxy, scheme) => ways[way](withPassword(proxy.url), scheme);

  async function expectNamed(proxy, scheme) {
    const error = await echoed(await targetFor(scheme), through(proxy, scheme)).catch((reason) => reason);
    expect(error.kind).toBe('network');
    expect(error.message).toContain(`the proxy ${new URL(proxy.url).host}`);
    expect(inspect(error, { depth: 9 })).not.toContain('s3cret');
  }

  describe.each(['http', 'https'])('for an %s target', (scheme) => {
    test.each(Object.keys(failures))(
      'the error names a proxy that %s, and not its password',
      async (failure) => expectNamed(await failures[failure](), scheme),
    );
  });

  test('the error names a proxy that opens a tunnel and hangs up', async () =>
    expectNamed(await scriptedProxy((socket) => socket.end(OPENED)), 'https'));

  test.each([302, 403, 407, 502])(
    'a %d to CONNECT is one http error, which is not retried',
    async (status) => {
      const proxy = await scriptedProxy((socket) => socket.write(`HTTP/1.1 ${status} Not So\r\n\r\n`));
      const closed = once(proxy.server, 'connection').then(([socket]) => once(socket, 'close'));
      const { until, lines } = connect(await targetFor('https'), through(proxy, 'https'));
      const { error } = await until('error');
      await closed;
      expect(error).toMatchObject({ kind: 'http', status, statusText: 'Not So' });
      expect(lines).toEqual(['error:CLOSED']);
      expect(inspect(error, { depth: 9 })).not.toContain('s3cret');
    },
  );

  test('retryStatuses applies to a refusal of CONNECT', async () => {
    const proxy = await scriptedProxy((socket) => socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n'));
    const options = { ...through(proxy, 'https'), retryStatuses: [502] };
    const { status, retryIn } = await connect(await targetFor('https'), options).until('error');
    expect([status, retryIn]).toEqual([502, 3000]);
  });

  test.each([
    ['CONNECT', (socket, stalled) => stalled(socket)],
    ['TLS', (socket, stalled) => socket.once('data', () => stalled(socket)).write(OPENED)],
  ])('close() leaves no socket where %s has stalled', async (_, respond) => {
    let stalled;
    const stall = new Promise((resolve) => (stalled = resolve));
    const proxy = await scriptedProxy((socket) => respond(socket, stalled));
    const { source } = connect(await targetFor('https'), through(proxy, 'https'));
    const socket = await stall;
    source.close();
    await once(socket, 'close');
  });
});

test("the password is taken out of any agent's error", async () => {
  const agent = Object.assign(new http.Agent(), {
    createConnection: (_, done) => done(new Error(`No way to ${withPassword('socks://127.0.0.1:1')}`)),
  });
  const error = await echoed(await targetFor('http'), { agent }).catch((reason) => reason);
  expect(error.message).toContain('No way to socks://127.0.0.1:1');
  expect(inspect(error)).not.toContain('s3cret');
});

describeWith({ openssl }, 'Proxy-Authorization', () => {
  const headers = { 'Proxy-Authorization': 'Basic abc' };
  let own;
  beforeAll(() => (own = certificate('server', '127.0.0.1')));

  async function seenAt(scheme, agent) {
    const { url } = await serve(scheme === 'https' ? https.createServer(own, echo) : echo, scheme);
    return (await echoed(url, { headers, agent, https: { ca: own.cert } })).headers['proxy-authorization'];
  }

  test('goes to a server that is asked directly, which may be a gateway', async () =>
    expect(await seenAt('https')).toBe('Basic abc'));

  test('does not go through an agent that has a proxy', async () =>
    expect(await seenAt('https', Object.assign(new https.Agent(), { proxy: {} }))).toBeUndefined());

  (hasEnvProxy ? test : test.skip).each([
    ["goes to the environment's proxy in a plain request", 'http', '', 'Basic abc'],
    ["does not go through a tunnel of the environment's proxy", 'https', '', undefined],
    ['does not go to an http server in NO_PROXY', 'http', '127.0.0.1', undefined],
    ['does not go to an https server in NO_PROXY', 'https', '127.0.0.1', undefined],
  ])('%s', async (_, scheme, no_proxy, expected) => {
    const agent = envAgent((await workingProxy()).url, scheme, { no_proxy });
    expect(await seenAt(scheme, agent)).toBe(expected);
  });
});

const environment = (proxy, no_proxy = '') => ({
  env: {
    NODE_USE_ENV_PROXY: '1',
    NODE_NO_WARNINGS: '1',
    https_proxy: proxy,
    http_proxy: proxy,
    no_proxy,
    NO_PROXY: no_proxy,
  },
});

test('the proxy option ignores NO_PROXY', async () => {
  const proxy = await scriptedProxy((socket) => socket.end('HTTP/1.1 407 Who\r\n\r\n'));
  const script = `
    import { EventSource } from 'headwater-sse';
    const source = new EventSource('${await targetFor('http')}', { proxy: '${proxy.url}' });
    source.onopen = source.onerror = ({ status }) => console.log(status, source.close());`;
  expect(await outputOf(script, [], environment('', '*'))).toBe('407 undefined');
});

(hasEnvProxy ? describe : describe.skip)('with NODE_USE_ENV_PROXY', () => {
  test.each(['http', 'https'])('the error names no proxy for an %s server in NO_PROXY', async (scheme) => {
    const agent = envAgent((await workingProxy()).url, scheme, { no_proxy: '127.0.0.1' });
    const { url } = await scriptedProxy((socket) => socket.end());
    const error = await echoed(url.replace('http', scheme), { agent }).catch((reason) => reason);
    expect([error.kind, error.message]).toEqual(['network', expect.not.stringContaining('proxy')]);
  });

  test("no face's error for a 407 holds the proxy's password or the URL's", async () => {
    const proxy = await scriptedProxy((socket) => socket.end('HTTP/1.1 407 Who\r\n\r\n'));
    const script = `
      import * as main from 'headwater-sse';
      import * as lite from 'headwater-sse/lite';
      const url = '${(await targetFor('https')).replace('//', '//me:s3cret@')}';
      const source = (Source, options) => new Promise((_, reject) => {
        new Source(url, options).onerror = ({ error, target }) => reject(error, target.close());
      });
      const faces = [
        () => source(main.EventSource),
        () => main.streamEvents(url).next(),
        () => new main.EventClient(url).connect(),
        () => source(main.EventSource, { transport: 'fetch' }),
        () => main.fetchEventSource(url, { onerror: (error) => { throw error; } }),
        () => source(lite.EventSource),
        () => lite.streamEvents(url).next(),
      ];
      for (const face of faces) await face().catch(({ status, message }) => console.log(status, message));`;
    const lines = (await outputOf(script, [], environment(proxy.url.replace('//', '//user:s3cret@')))).split(
      '\n',
    );
    expect(lines).toHaveLength(7);
    expect(lines.slice(0, 3)).toEqual(Array(3).fill(expect.stringMatching(/^407 /)));
    expect(lines.join()).not.toContain('s3cret');
  });

  test('a process exits after its timeouts in tunnels where TLS stalls', async () => {
    const proxy = await scriptedProxy((socket) => socket.write(OPENED));
    const script = `
      import { EventSource } from 'headwater-sse';
      let left = 3;
      const source = new EventSource('${await targetFor('https')}', { heartbeatTimeout: 50, retry: 1 });
      source.onerror = ({ error }) => --left || console.log(error.kind, source.close());`;
    expect(await outputOf(script, [], environment(proxy.url))).toBe('timeout undefined');
  });
});
