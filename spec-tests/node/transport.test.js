import { once } from 'node:events';
import { Agent } from 'node:http';
import zlib from 'node:zlib';
import { afterwards, connect, echo, echoed, openStream, serve } from '../support/fixtures.js';
import { exchanged } from './exchanged.js';

describe('redirects', () => {
  /** `/307?to=x` redirects to x, `/hops/n` redirects n times, and any other path echoes. */
  const redirector = () =>
    serve((request, response) => {
      const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
      const hops = Number(/^\/hops\/(\d+)/.exec(pathname)?.[1]);
      if (hops) return response.writeHead(302, { Location: String(hops - 1) }).end();
      if (!searchParams.has('to')) return echo(request, response);
      response.writeHead(Number(pathname.slice(1)), { Location: searchParams.get('to') }).end();
    });

  test('twenty relative ones are followed, and no more', async () => {
    const { url } = await redirector();
    expect((await echoed(`${url}/hops/20`)).url).toBe('/hops/0');
    await expect(echoed(`${url}/hops/21`)).rejects.toThrow(/more than 20 redirects/);
  });

  test.each([
    [301, 'POST', 'GET'],
    [302, 'POST', 'GET'],
    [302, 'PUT', 'PUT'],
    [303, 'PUT', 'GET'],
    [307, 'POST', 'POST'],
    [308, 'POST', 'POST'],
  ])('a %d turns a %s into a %s', async (status, method, expected) => {
    const seen = await echoed(`${(await redirector()).url}/${status}?to=/end`, { method, body: 'text' });
    const rest = expected === 'GET' ? ['', undefined] : ['text', 'text/plain;charset=UTF-8'];
    expect([seen.method, seen.body, seen.headers['content-type']]).toEqual([expected, ...rest]);
  });

  test('credentials stay with their origin, and the last id goes along', async () => {
    const [first, second] = await Promise.all([redirector(), redirector()]);
    const options = { headers: { Authorization: 'a', Cookie: 'b', 'X-Other': 'c' }, lastEventId: 'd' };
    const seenAt = async (to) => {
      const { headers } = await echoed(`${first.url}/307?to=${to}`, options);
      return [headers.authorization, headers.cookie, headers['x-other'], headers['last-event-id']];
    };
    expect(await seenAt('/end')).toEqual(['a', 'b', 'c', 'd']);
    expect(await seenAt(second.url)).toEqual([undefined, undefined, 'c', 'd']);
  });

  test.each(['file:///etc/passwd', 'http://[', 'http://a:b@127.0.0.1/'])(
    'one to %s is refused',
    async (to) => {
      await expect(echoed(`${(await redirector()).url}/302?to=${to}`)).rejects.toThrow(/a redirect to/);
    },
  );

  test('a user and password in a same-origin one are sent, unless the caller gave an Authorization', async () => {
    const { url } = await redirector();
    const as = (user) => url.replace('//', `//${user}@`);
    const path = `/302?to=${as('new:pass')}/end`;
    const sent = async (...args) => (await echoed(...args)).headers.authorization;
    expect(await sent(url + path)).toBe(`Basic ${btoa('new:pass')}`);
    expect(await sent(as('old:pass') + path)).toBe(`Basic ${btoa('new:pass')}`);
    expect(await sent(url + path, { headers: { Authorization: 'own' } })).toBe('own');
    expect((await exchanged({ url: url + path })).head.url).toBe(`${url}/end`);
  });

  test("a URL's user and password, and Proxy-Authorization, do not go to another origin", async () => {
    const [first, second] = await Promise.all([redirector(), redirector()]);
    const url = `${first.url.replace('//', '//a:b@')}/302?to=${second.url}`;
    const { headers } = await echoed(url, { headers: { 'Proxy-Authorization': 'c' } });
    expect([headers.authorization, headers['proxy-authorization']]).toEqual([undefined, undefined]);
  });

  test("redirect: 'manual' gives the redirect as the response, and 'error' fails for good", async () => {
    const url = `${(await redirector()).url}/307?to=/end`;
    const failureOf = (redirect) => connect(url, { redirect }).until('error');
    const { status, headers } = await failureOf('manual');
    expect([status, headers.get('Location')]).toEqual([307, '/end']);
    const { error, retryIn } = await failureOf('error');
    expect([error.kind, retryIn]).toEqual(['network', undefined]);
  });

  test('a repeated Location is followed, different ones are refused, and an empty one is none', async () => {
    const target = await serve(echo);
    const via = async (Location) =>
      echoed((await serve((_, response) => response.writeHead(302, { Location }).end())).url);
    await expect(via([target.url, target.url])).resolves.toMatchObject({ url: '/' });
    await expect(via([target.url, `${target.url}/b`])).rejects.toThrow(/several different URLs/);
    await expect(via('')).rejects.toMatchObject({ kind: 'http', status: 302 });
  });
});

describe('the request', () => {
  test("has a User-Agent, and the caller's wins", async () => {
    const { url } = await serve(echo);
    expect((await echoed(url)).headers['user-agent']).toBe('headwater-sse');
    expect((await echoed(url, { headers: { 'user-agent': 'mine' } })).headers['user-agent']).toBe('mine');
  });

  test.each([
    ['Content-Length', '1'],
    ['content-length', '99'],
    ['Transfer-Encoding', 'chunked'],
    ['Trailer', 'Digest'],
    ['Expect', 'other'],
  ])("has its whole body, whatever the caller's %s: %s says", async (name, value) => {
    const seen = await echoed((await serve(echo)).url, {
      method: 'POST',
      body: 'é!',
      headers: { [name]: value },
    });
    expect([seen.body, seen.headers['content-length']]).toEqual(['é!', '3']);
  });

  test('has a length of 0 for a POST with no body', async () => {
    expect((await echoed((await serve(echo)).url, { method: 'POST' })).headers['content-length']).toBe('0');
  });

  test('keeps an empty query, and has no fragment', async () => {
    expect((await echoed(`${(await serve(echo)).url}/a?#b`)).url).toBe('/a?');
  });

  test("has the bytes of the URL's user and password, unless credentials is 'omit'", async () => {
    const url = (await serve(echo)).url.replace('//', '//%C3%A9:%FF%40@');
    expect((await echoed(url)).headers.authorization).toBe(`Basic ${btoa('\xc3\xa9:\xff@')}`);
    expect((await echoed(url, { credentials: 'omit' })).headers.authorization).toBeUndefined();
  });
});

describe("the response's head", () => {
  const headOf = async (headers) =>
    exchanged({ url: (await serve((_, response) => response.writeHead(200, headers).end())).url });

  test('has every value of a repeated header', async () => {
    const { head } = await headOf({ 'Content-Type': ['text/plain', 'text/event-stream'], constructor: 'a' });
    expect(head.headers.get('content-type')).toBe('text/plain, text/event-stream');
    expect(head.headers.get('constructor')).toBe('a');
  });

  test('may be as large as in a browser, and no larger', async () => {
    const { head } = await headOf({ 'Set-Cookie': 'a'.repeat(250_000) });
    expect(head.headers.get('set-cookie')).toHaveLength(250_000);
    expect((await headOf({ 'Set-Cookie': 'a'.repeat(270_000) })).error.message).toMatch(/HEADER_OVERFLOW/);
  });

  test('may have any number of headers', async () => {
    const { head } = await headOf({ 'X-Many': Array(1500).fill('a'), 'X-Last': 'b' });
    expect(head.headers.get('x-last')).toBe('b');
  });

  test('may follow interim responses', async () => {
    const { url } = await serve((request, response) => {
      response.writeContinue();
      response.writeProcessing();
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      echo(request, response);
    });
    await expect(echoed(url)).resolves.toMatchObject({ url: '/' });
  });
});

describe('compression', () => {
  test.each([
    ['gzip', zlib.createGzip],
    ['deflate', zlib.createDeflate],
    ['deflate', zlib.createDeflateRaw],
    ['br', zlib.createBrotliCompress],
    ['identity, GZIP,', zlib.createGzip],
    ...(zlib.createZstdCompress ? [['zstd', zlib.createZstdCompress]] : []),
  ])('%s is decoded as it arrives', async (coding, create) => {
    const compressor = create();
    const send = (data) => compressor.write(`data: ${data}\n\n`, () => compressor.flush());
    const { url } = await serve((_, response) =>
      compressor.pipe(openStream(response, { 'Content-Encoding': coding })),
    );
    const { lines, until, untilData } = connect(url);
    send('é');
    await untilData('é');
    compressor.end('data: last\n\n');
    expect((await until('error')).error.kind).toBe('ended');
    expect(lines).toEqual(['open', 'message:é', 'message:last', 'error:CONNECTING']);
  });

  test('a body that is not what it says names the coding', async () => {
    const { url } = await serve((_, response) =>
      openStream(response, { 'Content-Encoding': 'gzip' }).write('data: a\n\n'),
    );
    await expect(echoed(url)).rejects.toThrow(/not valid gzip/);
  });
});

test('the events before a cut are all delivered', async () => {
  const { url } = await serve((_, response) => {
    openStream(response).write(`data: ${'x'.repeat(1000)}\n\n`.repeat(1000), () => response.socket.end());
  });
  const { source, until, data } = connect(url);
  expect((await until('error')).error.kind).toBe('network');
  source.close();
  expect(data()).toHaveLength(1000);
});

test('an agent makes the connection, and its idle timeout leaves a quiet stream alone', async () => {
  const agent = new Agent({ keepAlive: true, timeout: 5000 });
  afterwards(() => agent.destroy());
  await connect((await serve(echo)).url, { agent }).until('message');
  expect(
    Object.values(agent.sockets)
      .flat()
      .map((socket) => socket.timeout),
  ).toEqual([0]);
});

test('a 101 is reported with its status', async () => {
  const { url, server } = await serve(({ socket }) => {
    socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: x\r\n\r\n');
  });
  const closed = once(server, 'request').then(([{ socket }]) => once(socket, 'close'));
  await expect(echoed(url)).rejects.toMatchObject({ kind: 'http', status: 101 });
  await closed;
});
