import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { connect as connectTcp } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { streamEvents } from 'headwater-sse';
import { afterwards, connect, echo, openStream, range, serve } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';
import { describeWith } from '../support/requirements.js';
import { certificate, openssl } from './certificate.js';

const ANSWER = 'data: a\n\ndata: [DONE]\n\n';
const endings = {
  'with the marker': (response) => openStream(response).end(ANSWER),
  'a moment after the marker': (response) =>
    openStream(response).write(ANSWER, () => setTimeout(() => response.end(), 5)),
  'a moment after a compressed marker': (response) =>
    openStream(response, { 'Content-Encoding': 'gzip' }).write(gzipSync(ANSWER), () =>
      setTimeout(() => response.end(), 5),
    ),
};
const answer = (_, response) => endings['with the marker'](response);
const answerLate = (_, response) => endings['a moment after the marker'](response);
const neverEnd = (_, response) => openStream(response).write(ANSWER);

async function ask(url, options) {
  const data = [];
  for await (const event of streamEvents(url, {
    method: 'POST',
    endMarker: '[DONE]',
    reconnect: false,
    ...options,
  })) {
    data.push(event.data);
  }
  expect(data).toEqual(['a']);
}

/** Serves `handler`, and lists the connections and the requests that it gets. */
async function watch(handler, tls) {
  const server = tls ? https.createServer(tls) : http.createServer();
  const [connections, requests] = [[], []];
  server
    .on('connection', (socket) => connections.push(socket))
    .on('request', (request) => requests.push(request))
    .on('request', handler);
  return { ...(await serve(server, tls ? 'https' : 'http')), connections, requests };
}

/** A proxy that opens tunnels to loopback, and answers plain requests itself. */
async function startProxy() {
  const proxy = await watch(answer);
  proxy.server.on('connect', (request, socket) => {
    proxy.requests.push(request);
    const inner = connectTcp(request.url.split(':')[1], '127.0.0.1').on('error', () => socket.destroy());
    socket.on('error', () => {}).on('close', () => inner.destroy());
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(inner).pipe(socket);
  });
  return proxy;
}

const closed = (socket) => socket.closed || new Promise((resolve) => socket.once('close', resolve));

/** A script that makes `count` requests in a row, and prints their events. */
const asking = (url, options, count = 1) => `
  import { streamEvents } from 'headwater-sse';
  for (let left = ${count}; left--; )
    for await (const { data } of streamEvents('${url}', { method: 'POST', endMarker: '[DONE]', ...${JSON.stringify(options)} }))
      process.stdout.write(data);`;

describe('reuse', () => {
  test.each(Object.keys(endings))('five POSTs share a socket when each response ends %s', async (ending) => {
    const { url, connections } = await watch((_, response) => endings[ending](response));
    for (const index of range(5)) await ask(url, { body: String(index) });
    expect(connections).toHaveLength(1);
  });

  test('a same-origin redirect uses the same socket', async () => {
    const { url, connections } = await watch((request, response) =>
      request.url === '/'
        ? response.writeHead(307, { Location: '/b' }).end('Moved')
        : answer(request, response),
    );
    await ask(url);
    expect(connections).toHaveLength(1);
  });

  test.each([
    ['ends', answerLate],
    ['never ends', neverEnd],
  ])(
    'a script makes all its requests, and is then held by nothing, when each response %s',
    async (_, handler) => {
      const { url } = await watch(handler);
      const held = `console.log(process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)));`;
      expect(await outputOf(asking(url, {}, 5) + held)).toBe('aaaaa[]');
    },
  );

  test('a response that goes on after its marker is disconnected', async () => {
    const { url, connections } = await watch(neverEnd);
    await ask(url);
    await ask(url);
    expect(connections).toHaveLength(2);
    await Promise.all(connections.map(closed));
  });

  test.each([
    ['ends', answerLate, 1],
    ['never ends', neverEnd, 3],
  ])('an agent with one socket serves its queue when each response %s', async (_, handler, count) => {
    const { url, connections } = await watch(handler);
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    afterwards(() => agent.destroy());
    await Promise.all(range(3).map(() => ask(url, { agent })));
    expect(connections).toHaveLength(count);
  });

  test('a stream on a reused socket has no timeout, and close() disconnects it', async () => {
    const { url, connections } = await watch((request, response) =>
      (request.method === 'POST' ? answer : echo)(request, response),
    );
    const agent = new http.Agent({ keepAlive: true, timeout: 5000 });
    await ask(url, { agent });
    const { source, until } = connect(url, { agent });
    await until('message');
    expect(
      Object.values(agent.sockets)
        .flat()
        .map(({ timeout }) => timeout),
    ).toEqual([0]);
    source.close();
    expect(connections).toHaveLength(1);
    await closed(connections[0]);
  });

  test('a request that is closed while it waits for a socket is not sent', async () => {
    const { url, requests } = await watch(neverEnd);
    await ask(url);
    connect(`${url}/closed`).source.close();
    await closed(requests[0].socket);
    await ask(url);
    expect(requests.map((request) => request.url)).toEqual(['/', '/']);
  });
});

describe('a pooled socket that the server closes', () => {
  test.each([
    ['a FIN', (socket) => socket.destroy()],
    ['a reset', (socket) => socket.resetAndDestroy()],
    ['a 408', (socket) => socket.end('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n')],
  ])('with %s just before a POST costs nothing, and the POST is sent once', async (_, close) => {
    const { url, connections, requests } = await watch(answer);
    await ask(url);
    await nextTurn();
    close(connections[0]);
    await ask(url, { body: 'text' });
    expect([connections.length, requests.length]).toEqual([2, 2]);
  });

  describe('with a 408 that crosses the request', () => {
    /** Answers one request on each socket. */
    function oneEach() {
      const used = new Set();
      return watch((request, response) => {
        if (used.has(request.socket)) return response.writeHead(408).end();
        used.add(request.socket);
        answer(request, response);
      });
    }

    test.each(['GET', 'POST'])('a %s goes again, past every stale socket', async (method) => {
      const { url, connections, requests } = await oneEach();
      await Promise.all([ask(url), ask(url)]);
      await nextTurn();
      await ask(url, { method });
      expect([connections.length, requests.length]).toEqual([3, 5]);
    });

    test("a request from an agent's queue goes again", async () => {
      const { url, connections, requests } = await oneEach();
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      afterwards(() => agent.destroy());
      await Promise.all([ask(url, { agent }), ask(url, { agent })]);
      expect([connections.length, requests.length]).toEqual([2, 3]);
    });

    test('a 408 on the new socket is the answer', async () => {
      const { url, requests } = await watch((request, response) =>
        requests.length === 1 ? answer(request, response) : response.writeHead(408).end(),
      );
      await ask(url);
      await expect(ask(url)).rejects.toMatchObject({ kind: 'http', status: 408 });
      expect(requests).toHaveLength(3);
    });
  });

  async function dropsSecondRequest() {
    const server = await watch((request, response) =>
      server.requests.length === 2 ? request.socket.destroy() : answer(request, response),
    );
    await ask(server.url);
    return server;
  }

  test('after a GET was sent: the GET goes again', async () => {
    const { url, requests } = await dropsSecondRequest();
    await ask(url, { method: 'GET' });
    expect(requests).toHaveLength(3);
  });

  test('after a POST was sent: the POST fails, and does not go again', async () => {
    const { url, requests } = await dropsSecondRequest();
    await expect(ask(url)).rejects.toMatchObject({ kind: 'network' });
    expect(requests).toHaveLength(2);
  });
});

test('an agent that replaces the global one makes the connection', async () => {
  const { url, requests } = await watch(answer);
  const replace = `
    import http from 'node:http';
    http.globalAgent = new (class extends http.Agent {
      createConnection(options) {
        console.log('mine');
        return super.createConnection(options);
      }
    })();`;
  expect(await outputOf(replace + asking(url, {}))).toBe('mine\na');
  expect(requests).toHaveLength(1);
});

describeWith({ openssl }, 'TLS', () => {
  let own;
  beforeAll(() => (own = certificate('server', '127.0.0.1')));

  test("the global agent's options apply", async () => {
    const { url } = await watch(answer, own);
    const trust = `import https from 'node:https'; https.globalAgent.options.ca = \`${own.cert}\`;`;
    expect(await outputOf(trust + asking(url, {}))).toBe('a');
  });

  test.each(['directly', 'through a tunnel'])(
    'equal options share a socket, and a new check runs, %s',
    async (way) => {
      const { url, connections } = await watch(answerLate, own);
      const proxy = way === 'directly' ? undefined : (await startProxy()).url;
      const askWith = (more) => ask(url, { proxy, https: { ca: Buffer.from(own.cert), ...more } });
      await askWith();
      await askWith();
      expect(connections).toHaveLength(1);
      await askWith({ checkServerIdentity: () => undefined });
      await expect(askWith({ checkServerIdentity: () => new Error('not pinned') })).rejects.toThrow(
        /not pinned/,
      );
      await expect(ask(url, { proxy })).rejects.toThrow(/self.signed/);
    },
  );

  test("a check runs although another request of the agent's has left a socket open", async () => {
    const { url } = await watch(answer, own);
    const agent = new https.Agent({ keepAlive: true, ca: own.cert });
    afterwards(() => agent.destroy());
    await once(
      https.get(url, { agent }, (response) => response.resume()),
      'close',
    );
    const checkServerIdentity = () => new Error('not pinned');
    await expect(ask(url, { agent, https: { checkServerIdentity } })).rejects.toThrow(/not pinned/);
  });

  test('a tunnel is shared only with the same proxy and user', async () => {
    const [{ url }, first, second] = await Promise.all([watch(answer, own), startProxy(), startProxy()]);
    for (const proxy of [first.url, first.url, first.url.replace('//', '//a:b@'), second.url]) {
      await ask(url, { proxy, https: { ca: own.cert } });
    }
    expect([first.requests.length, second.requests.length]).toEqual([2, 1]);
  });

  test('a tunnel opens although the server answers the handshake before the request has its socket', async () => {
    const [{ url }, proxy] = await Promise.all([watch(answer, own), startProxy()]);
    const stall = `
      import { ClientRequest } from 'node:http';
      const { onSocket } = ClientRequest.prototype;
      ClientRequest.prototype.onSocket = function (socket) {
        if (socket.encrypted) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
        onSocket.call(this, socket);
      };`;
    expect(await outputOf(stall + asking(url, { proxy: proxy.url, https: { ca: String(own.cert) } }))).toBe(
      'a',
    );
  });

  test('close() disconnects from a proxy that has not answered CONNECT', async () => {
    const [{ url }, proxy] = await Promise.all([watch(answer, own), watch(answer)]);
    const asked = once(proxy.server, 'connect');
    const { source } = connect(url, { proxy: proxy.url });
    const [{ headers }, socket] = await asked;
    expect(headers['user-agent']).toBe('headwater-sse');
    source.close();
    await once(socket.resume(), 'end');
  });

  test.each(['http', 'https'])("the proxy option wins over the environment's, for %s", async (scheme) => {
    const [{ url }, chosen, other] = await Promise.all([
      watch(answer, scheme === 'https' && own),
      startProxy(),
      startProxy(),
    ]);
    const env = {
      NODE_USE_ENV_PROXY: '1',
      NODE_NO_WARNINGS: '1',
      no_proxy: '',
      NO_PROXY: '',
      http_proxy: other.url,
      https_proxy: other.url,
    };
    const options = { proxy: chosen.url.replace('//', '//a:b@'), https: { ca: String(own.cert) } };
    expect(await outputOf(asking(url, options), [], { env })).toBe('a');
    expect(chosen.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([
      `Basic ${btoa('a:b')}`,
    ]);
    expect(other.connections).toHaveLength(0);

    await outputOf(asking(url, { https: options.https }), [], { env });
    expect(other.requests).toHaveLength(process.allowedNodeEnvironmentFlags.has('--use-env-proxy') ? 1 : 0);
  });

  // Linux lists each socket's timer. Kind 2 is keep-alive, and its time is in hundredths of a second.
  (existsSync('/proc/net/tcp') ? test : test.skip).each(['http', 'https', 'a tunnel'])(
    'TCP keep-alive is on for %s',
    async (way) => {
      const target = await watch(echo, way !== 'http' && own);
      const proxy = way === 'a tunnel' ? await startProxy() : undefined;
      await connect(target.url, { proxy: proxy?.url, https: { ca: own.cert } }).until('message');
      const { remotePort, localPort } = (proxy ?? target).connections[0];
      const [from, to] = [remotePort, localPort].map((port) => port.toString(16).padStart(4, '0'));
      const row = new RegExp(`:${from} \\w+:${to} 01 \\S+ (\\w+):(\\w+)`, 'i');
      const [, kind, time] = row.exec(readFileSync('/proc/net/tcp', 'utf8'));
      expect(kind).toBe('02');
      expect(parseInt(time, 16)).toBeGreaterThan(100);
      expect(parseInt(time, 16)).toBeLessThanOrEqual(3000);
    },
  );
});
