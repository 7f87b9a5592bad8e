import { once } from 'node:events';
import { Agent } from 'node:http';
import zlib from 'node:zlib';
import { afterwards, connect, echo, echoed, openStream, serve } from '../support/fixtures.js';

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
});

describe('compression', () => {
  test.each([
    ['gzip', zlib.createGzip],
    ['deflate', zlib.createDeflate],
    ['deflate', zlib.createDeflateRaw],
    ['br', zlib.createBrotliCompress],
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
