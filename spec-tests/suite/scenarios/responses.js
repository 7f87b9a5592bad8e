import { equal, matches } from '../assert.js';
import { standard } from '../registry.js';

async function failsForGood(t, { lines, until, server }) {
  await until('error');
  await t.settle();
  equal(lines, ['error:CLOSED']);
  if (server) equal(await server.methods(), ['GET']);
}

standard('the request asks for an event stream, and for no cached one', async (t) => {
  const { method, headers } = await (await t.start('')).server.request();
  equal([method, headers.accept, headers['last-event-id']], ['GET', 'text/event-stream', undefined]);
  matches(headers['cache-control'], /no-cache/);
});

standard('the headers alone open the stream', async (t) => {
  const { source, until } = await t.start('');
  await until('open');
  equal(source.readyState, 1);
});

[204, 205, 299, 404, 500, 503].forEach((status) => {
  standard(`status ${status} fails the connection`, async (t) => {
    const body = status === 204 || status === 205 ? '' : 'data: a\n\n';
    await failsForGood(t, await t.start({ status, body, then: 'end' }, { reconnectInterval: 1 }));
  });
});

standard('a refused response that never ends is let go', async (t) => {
  const { server, lines, until } = await t.start({ status: 500, body: 'data: a\n\n' });
  await Promise.all([until('error'), server.closed()]);
  equal(lines, ['error:CLOSED']);
});

[301, 302, 303, 307, 308].forEach((status) => {
  standard(`a ${status} is followed, and url stays`, async (t) => {
    const target = await t.serve('data: a\n\n');
    const { source, server, until } = await t.start({
      status,
      headers: { Location: target.path },
      then: 'end',
    });
    equal([(await until('message')).data, source.url], ['a', server.url]);
  });
});

standard('a redirect with no Location fails the connection', async (t) => {
  await failsForGood(t, await t.start({ status: 302, then: 'end' }, { reconnectInterval: 1 }));
});

standard('origin is that of the final URL', async (t) => {
  const target = await t.serveElsewhere({ origin: '*', headers: 'Cache-Control' }, 'data: a\n\n');
  const { until } = await t.start({ status: 307, headers: { Location: target.url }, then: 'end' });
  equal((await until('message')).origin, t.otherOrigin);
});

['text/event-stream;', 'TEXT/Event-Stream', 'text/event-stream ; a="b, c"'].forEach((type) => {
  standard(`the content type ${type} opens the stream`, async (t) => {
    const { until } = await t.start({ headers: { 'Content-Type': type }, body: 'data: a\n\n' });
    equal((await until('message')).data, 'a');
  });
});

['text/plain', 'text/event-streams', 'x/y; text/event-stream', null].forEach((type) => {
  standard(`the content type ${type} fails the connection`, async (t) => {
    const response = { headers: { 'Content-Type': type }, body: 'data: a\n\n', then: 'end' };
    await failsForGood(t, await t.start(response, { reconnectInterval: 1 }));
  });
});

['ftp://127.0.0.1/', 'about:blank', 'mailto:a@b.invalid', 'javascript:1'].forEach((url) => {
  standard(`${url} cannot be fetched`, (t) => failsForGood(t, t.connect(url, { reconnectInterval: 1 })));
});

standard(
  'a data: URL is read',
  async (t) => {
    equal((await t.connect('data:text/event-stream,data:%20a%0A%0A').until('message')).data, 'a');
  },
  'browser',
);

standard(
  'a blob: URL is read',
  async (t) => {
    const url = URL.createObjectURL(new Blob(['data: a\n\n'], { type: 'text/event-stream' }));
    equal((await t.connect(url).until('message')).data, 'a');
  },
  'browser',
);

standard(
  'cookies go to the same origin',
  async (t) => {
    const first = { headers: { 'Set-Cookie': 'same=1' }, body: 'retry: 1\n\n', then: 'end' };
    matches((await (await t.start([first, ''])).server.request(1)).headers.cookie, /same=1/);
  },
  'browser',
);

[
  ['text/plain', 'text/event-stream'],
  ['text/event-stream', 'text/event-stream'],
  ['text/event-stream', '*/*'],
].forEach((types) => {
  standard(`the content types ${types.join(' and ')} open the stream`, async (t) => {
    const { until } = await t.start({ headers: { 'Content-Type': types }, body: 'data: a\n\n' });
    equal((await until('message')).data, 'a');
  });
});

standard('of two content types, the last counts', async (t) => {
  const headers = { 'Content-Type': ['text/event-stream', 'text/plain'] };
  await failsForGood(t, await t.start({ headers, body: 'data: a\n\n', then: 'end' }));
});
