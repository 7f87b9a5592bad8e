import { writeFileSync } from 'node:fs';
import https, { Agent, createServer } from 'node:https';
import { connect as connectTcp } from 'node:net';
import { createSecureContext, createServer as createTlsServer } from 'node:tls';
import { EventSource } from 'headwater-sse';
import { afterwards, connect, echo, echoed, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { findProgram, startProcess, temporaryFolder, untilListening } from '../support/processes.js';
import { describeWith } from '../support/requirements.js';
import { certificate, openssl } from './certificate.js';
import { exchanged } from './exchanged.js';

const tinyproxy = findProgram('tinyproxy');
const folder = temporaryFolder();
afterAll(folder.remove);

const serveTls = (options, handler = echo) => serve(createServer(options, handler), 'https');

describeWith({ openssl }, 'TLS', () => {
  let own;
  beforeAll(() => (own = certificate('server', '127.0.0.1')));

  test('a certificate is verified, unless rejectUnauthorized is false', async () => {
    const { url } = await serveTls(own);
    await expect(echoed(url)).rejects.toThrow(/self.signed/);
    await expect(echoed(url, { rejectUnauthorized: false })).resolves.toMatchObject({ url: '/' });
    await expect(echoed(url, { https: { ca: own.cert } })).resolves.toMatchObject({ url: '/' });
  });

  test('the https options win over rejectUnauthorized', async () => {
    const options = { rejectUnauthorized: false, https: { rejectUnauthorized: true } };
    await expect(echoed((await serveTls(own)).url, options)).rejects.toThrow(/self.signed/);
  });

  test('a client certificate is sent, but not to another origin', async () => {
    const https = { ca: own.cert, ...certificate('client', '127.0.0.1') };
    const asking = { ...own, requestCert: true, rejectUnauthorized: false };
    const target = await serveTls(asking);
    const detour = await serveTls(asking, (_, response) =>
      response.writeHead(302, { Location: target.url }).end(),
    );
    expect((await echoed(target.url, { https })).client).toBe('client');
    expect((await echoed(detour.url, { https })).client).toBeUndefined();
    expect(
      (await exchanged({ url: target.url, credentials: 'omit' }, { https })).seen.client,
    ).toBeUndefined();
  });

  test("an agent's client certificate follows a redirect to another origin", async () => {
    const agent = new Agent({ ca: own.cert, ...certificate('client', '127.0.0.1') });
    const target = await serveTls({ ...own, requestCert: true, rejectUnauthorized: false });
    const detour = await serveTls(own, (_, response) =>
      response.writeHead(302, { Location: target.url }).end(),
    );
    expect((await echoed(detour.url, { agent })).client).toBe('client');
  });

  describe.each(['the global agent', 'the agent option'])('beside %s', (place) => {
    let other;
    beforeAll(() => (other = certificate('other', '127.0.0.1')));

    /** Gives the options with which a request uses `agent`. */
    function using(agent) {
      const { globalAgent } = https;
      afterwards(() => ((https.globalAgent = globalAgent), agent.destroy()));
      if (place === 'the agent option') return { agent };
      https.globalAgent = agent;
      return {};
    }

    const notPinned = () => new Error('not pinned');
    test.each([
      ['rejectUnauthorized', () => [{ rejectUnauthorized: false }, { rejectUnauthorized: true }]],
      ['ca', () => [{ ca: own.cert }, { https: { ca: other.cert } }]],
      [
        'ca, over a secure context,',
        () => [{ secureContext: createSecureContext({ ca: own.cert }) }, { https: { ca: other.cert } }],
      ],
      [
        'checkServerIdentity',
        () => [{ ca: own.cert, checkServerIdentity() {} }, { https: { checkServerIdentity: notPinned } }],
      ],
    ])("the caller's %s wins, and the agent keeps its own for other requests", async (_, create) => {
      const [lax, strict] = create();
      const [{ url }, options] = [await serveTls(own), using(new Agent(lax))];
      await expect(echoed(url, { ...options, ...strict })).rejects.toThrow(/self.signed|not pinned/);
      await expect(echoed(url, options)).resolves.toMatchObject({ url: '/' });
    });

    test("the caller's options win while the agent has no socket to spare", async () => {
      const { url } = await serveTls(own);
      const options = using(new Agent({ rejectUnauthorized: false, maxTotalSockets: 1 }));
      const holder = connect(url, options);
      await holder.until('message');
      const strict = echoed(url, { ...options, rejectUnauthorized: true });
      holder.source.close();
      await expect(strict).rejects.toThrow(/self.signed/);
    });

    test("the agent still connects, with its options that the caller's leave alone", async () => {
      class Counting extends Agent {
        count = 0;
        createConnection(...values) {
          this.count++;
          return super.createConnection(...values);
        }
      }
      const agent = new Counting({ ...other, ca: other.cert });
      const { url } = await serveTls({ ...own, requestCert: true, rejectUnauthorized: false });
      const { client } = await echoed(url, { ...using(agent), https: { ca: own.cert } });
      expect([client, agent.count]).toEqual(['other', 1]);
    });
  });
});

describeWith({ openssl, tinyproxy }, 'through tinyproxy', () => {
  let own, port, running;
  const proxy = (credentials = 'user:secret@') => `http://${credentials}127.0.0.1:${port}`;

  beforeAll(async () => {
    own = certificate('server', '127.0.0.1');
    port = await freePort();
    writeFileSync(
      `${folder.path}/proxy.conf`,
      `Port ${port}\nListen 127.0.0.1\nBasicAuth user secret\nLogLevel Connect\n`,
    );
    running = startProcess(tinyproxy, ['-d', '-c', `${folder.path}/proxy.conf`]);
    await untilListening(port, running);
  });
  afterAll(() => running.stop());

  test('an http target is a plain request', async () => {
    const { url } = await serve(echo);
    const seen = await echoed(`${url}/a?b`, { proxy: proxy(), method: 'POST', body: 'text' });
    expect(seen).toMatchObject({
      url: '/a?b',
      body: 'text',
      headers: { via: expect.stringContaining('tinyproxy') },
    });
  });

  test("an https target is a tunnel, and never sees the proxy's credentials", async () => {
    const target = await serveTls(own);
    const { headers } = await echoed(target.url, { proxy: proxy(), https: { ca: own.cert } });
    expect([headers.host, headers['proxy-authorization']]).toEqual([`127.0.0.1:${target.port}`, undefined]);
    await running.printed(new RegExp(`CONNECT 127.0.0.1:${target.port}`));
  });

  test('a Proxy-Authorization header still reaches the proxy after a redirect to another origin', async () => {
    const target = await serveTls(own);
    const detour = await serve((_, response) => response.writeHead(302, { Location: target.url }).end());
    const headers = { 'Proxy-Authorization': `Basic ${btoa('user:secret')}` };
    const seen = await echoed(detour.url, { proxy: proxy(''), headers, https: { ca: own.cert } });
    expect([seen.headers.host, seen.headers['proxy-authorization']]).toEqual([
      `127.0.0.1:${target.port}`,
      undefined,
    ]);
  });

  test('the certificate at the end of a tunnel must name the target', async () => {
    const other = certificate('other', '127.0.0.2');
    const options = { proxy: proxy(), https: { ca: other.cert } };
    await expect(echoed((await serveTls(other)).url, options)).rejects.toThrow(/altnames/);
  });

  test('the proxy itself may speak TLS', async () => {
    const front = createTlsServer(own, (socket) => {
      const inner = connectTcp(port, '127.0.0.1');
      socket.on('error', () => {}).on('close', () => inner.destroy());
      socket.pipe(inner).pipe(socket);
    });
    const options = {
      proxy: (await serve(front, 'https')).url.replace('//', '//user:secret@'),
      https: { ca: own.cert },
    };
    await expect(echoed((await serveTls(own)).url, options)).resolves.toMatchObject({ url: '/' });
  });

  test.each(['http', 'https'])('a 407 for an %s target is reported with its status', async (scheme) => {
    const { url } = await (scheme === 'http' ? serve(echo) : serveTls(own));
    await expect(echoed(url, { proxy: proxy('') })).rejects.toMatchObject({ kind: 'http', status: 407 });
  });
});

test('a proxy that cannot be honoured is a TypeError', () => {
  const options = { proxy: 'http://127.0.0.1:1', transport: 'fetch' };
  expect(() => new EventSource('http://127.0.0.1:1', options)).toThrow(/^proxy must/);
});
