import { equal } from '../assert.js';
import { scope } from '../context.js';
import { extension, standard } from '../registry.js';

standard('close() is synchronous, silent, and frees the socket', async (t) => {
  const { source, server, lines, untilData } = await t.start('retry: 1\ndata: a\n\n');
  await untilData('a');
  source.close();
  equal(source.readyState, 2);
  source.close();
  await server.closed();
  await t.settle();
  equal(lines, ['open', 'message:a']);
});

standard('close() before the response frees the socket', async (t) => {
  const { source, server, lines } = await t.start({ silent: true });
  await server.request();
  source.close();
  await server.closed();
  await t.settle();
  equal(lines, []);
});

const lifetime = ['open', 'message:a', 'message:b', 'error:CONNECTING'];
[
  ['open', 1],
  ['message', 2],
  ['error', 4],
].forEach(([type, count]) => {
  standard(`close() in the ${type} handler is final`, async (t) => {
    const { source, server, lines, until } = await t.start({
      body: 'retry: 1\ndata: a\n\ndata: b\n\n',
      then: 'end',
    });
    source[`on${type}`] = () => source.close();
    await until(type);
    await t.settle();
    equal(lines, lifetime.slice(0, count));
    equal(await server.methods(), ['GET']);
  });
});

standard(
  'close() in a microtask stops the next event',
  async (t) => {
    const { source, lines, untilData } = await t.start('data: a\n\ndata: b\n\n');
    await untilData('a');
    source.close();
    await t.settle();
    equal(lines, ['open', 'message:a']);
  },
  'promises',
);

standard('close() during the wait cancels the reconnect', async (t) => {
  const { source, server, until } = await t.start({ body: 'retry: 200\n\n', then: 'end' });
  await until('error');
  source.close();
  await t.settle(200);
  equal(await server.methods(), ['GET']);
});

standard(
  'window.stop() fails the connection',
  async (t) => {
    const { lines, until } = await t.start('retry: 1\ndata: a\n\n');
    await until('message');
    scope.stop();
    await until('error');
    equal(lines, ['open', 'message:a', 'error:CLOSED']);
  },
  'window',
);

extension('close() while headers() is pending sends nothing', async (t) => {
  let release;
  const { source, server } = await t.start('', {
    headers: () => new Promise((resolve) => (release = resolve)),
  });
  source.close();
  release({});
  await t.settle();
  equal(await server.methods(), []);
});

extension('a headers() that rejects after close() is silent', async (t) => {
  let fail;
  const { source, lines } = await t.start('', { headers: () => new Promise((_, reject) => (fail = reject)) });
  source.close();
  fail(new Error('late'));
  await t.settle();
  equal(lines, []);
});

extension(
  'aborting the signal is close()',
  async (t) => {
    const controller = new AbortController();
    const { source, server, lines, untilData } = await t.start('data: a\n\n', { signal: controller.signal });
    await untilData('a');
    controller.abort();
    equal(source.readyState, 2);
    await server.closed();
    equal(lines, ['open', 'message:a']);
  },
  'signals',
);

extension(
  'a signal that is already aborted sends nothing',
  async (t) => {
    const controller = new AbortController();
    controller.abort();
    const { source, server, lines } = await t.start('', { signal: controller.signal });
    await t.settle();
    equal([source.readyState, lines, await server.methods()], [2, [], []]);
  },
  'signals',
);

standard('close() frees the socket of a response that may be cached', async (t) => {
  const { source, server, untilData } = await t.start({
    headers: { 'Cache-Control': null },
    body: 'data: a\n\n',
  });
  await untilData('a');
  source.close();
  equal(await server.closed(), true);
});
