import { serve, echo } from '../support/fixtures.js';
import { launchPostgres, postgres15 } from '../support/postgres-servers.js';
import { redisServer, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { pack, TOOLS, useConsumer } from './consumer.js';

const REACT = 'TypeError: headwater-sse/react needs React 18 or later.';
const VUE = 'TypeError: The composables of headwater-sse/vue need Vue 2.7, or Vue 3.2 or later.';
const REDIS = /^TypeError: client must come from .* redis 5 or 6, .* ioredis 5 or 6/;

const formats = [
  ['module', '(name) => import(name)'],
  ['commonjs', 'async (name) => require(name)'],
];

/** Runs `body` in the app, as an async function that has `load`. Gives what it returns or throws, as text. */
async function outcomeIn(consumer, body, [type, load] = formats[1]) {
  const script = `
    const load = ${load};
    (async () => { ${body} })().catch(String).then((text) => process.stdout.write(text, () => process.exit()));`;
  return consumer.node(`--input-type=${type}`, '--eval', script);
}

/** Publishes through `store`, which the script has made, and returns the data that a subscriber gets. */
const roundTrip = `
  const { Channel, createEventResponse } = await load('headwater-sse/server');
  const channel = new Channel({ store });
  await channel.publish({ data: 'before' });
  let subscribed;
  const request = new Request('http://127.0.0.1/');
  const response = createEventResponse(request, (stream) => void (subscribed = channel.subscribe(stream)));
  await subscribed;
  await channel.publish({ data: 'live' });
  return (await (await load('headwater-sse')).readEvents(response).next()).value.data;`;

const withRedis = (client) => `
  const store = new (await load('headwater-sse/redis')).RedisStore(${client});
  ${roundTrip}`;

const renderHook = (hook) => `
  const { ${hook} } = await load('headwater-sse/react');
  const { createRequire } = await load('node:module');
  const fromApp = createRequire(process.cwd() + '/');
  const Component = () => (${hook}(), null);
  return fromApp('react-dom/server').renderToString(fromApp('react').createElement(Component));`;

describe('in an app with React 17, Vue 2.6, redis 4, ioredis 4, Express 4.16, pg 7 and postgres.js 1', () => {
  const consumer = useConsumer(pack, {
    express: '4.16.4',
    ioredis: '4.31.0',
    pg: '7.18.2',
    postgres: '1.0.2',
    react: '17.0.2',
    'react-dom': '17.0.2',
    redis: '4.7.1',
    vue: '2.6.14',
  });
  const outcome = (body, format) => outcomeIn(consumer, body, format);

  describe.each(formats)('as %s', (...format) => {
    test('EventSource reads a stream with a token', async () => {
      const { url } = await serve(echo);
      const body = `
        const { EventSource } = await load('headwater-sse');
        const source = new EventSource('${url}', { headers: { Authorization: 'Bearer t' } });
        const { data } = await new Promise((resolve) => (source.onmessage = resolve));
        return JSON.parse(data).headers.authorization;`;
      expect(await outcome(body, format)).toBe('Bearer t');
    });

    test.each(['useEventSource', 'useEventStream'])("React's %s names the versions that work", async (hook) =>
      expect(await outcome(renderHook(hook), format)).toBe(REACT),
    );

    test("Vue's composable names the versions that work", async () =>
      expect(await outcome(`(await load('headwater-sse/vue')).useEventSource('');`, format)).toBe(VUE));

    test("Vue's plugin reads a stream", async () => {
      const { url } = await serve(echo);
      const body = `
        const vue = await load('vue');
        const Vue = (vue.default ?? vue).use((await load('headwater-sse/vue')).VueSSE);
        const client = new Vue().$sse.create({ url: '${url}', format: 'json' });
        return (await new Promise((resolve) => client.on('message', resolve).connect())).method;`;
      expect(await outcome(body, format)).toBe('GET');
    });
  });

  test("webpack 5 bundles Vue's plugin, although the composable's imports are missing", async () => {
    consumer.write({ 'entry.js': `import VueSSE from 'headwater-sse/vue'; globalThis.kept = VueSSE;` });
    const body = `
      const stats = await new Promise((resolve) =>
        require('${TOOLS}/webpack')({ mode: 'production', entry: './entry.js' }, (error, stats) => resolve(stats)),
      );
      return stats.toString('errors-warnings');`;
    expect(await outcome(body)).toBe('webpack compiled successfully');
  });

  test('the Express router serves a listener', async () => {
    const body = `
      const registry = new (require('headwater-sse/server').ListenerRegistry)();
      const app = require('express')().use(require('headwater-sse/express').createListenerRouter(registry));
      const server = app.listen(0, '127.0.0.1');
      await require('node:events').once(server, 'listening');
      const routes = 'http://127.0.0.1:' + server.address().port + '/sse/';
      const id = await (await fetch(routes + 'make-id/a')).text();
      return (await fetch(routes + 'register-listener/' + id)).headers.get('content-type');`;
    expect(await outcome(body)).toMatch(/^text\/event-stream/);
  });

  describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
    const redis = useRedis();

    test('works with ioredis 4', async () =>
      expect(await outcome(withRedis(`new (require('ioredis'))(${redis.port}, '127.0.0.1')`))).toBe('live'));

    test('names the versions that can subscribe, given redis 4', async () => {
      const client = `await require('redis').createClient({ url: 'redis://127.0.0.1:${redis.port}' }).connect()`;
      expect(await outcome(withRedis(client))).toMatch(REDIS);
    });
  });

  describeWith({ 'postgresql-15': postgres15 }, 'PostgresStore', () => {
    let server;
    beforeAll(async () => void (server = await launchPostgres()));
    afterAll(() => server?.stop());

    test('works with postgres.js 1', async () => {
      const body = `
        const sql = require('postgres')('postgres://postgres@127.0.0.1:${server.port}/postgres', { onnotice() {} });
        const store = new (require('headwater-sse/postgres').PostgresStore)(sql);
        await store.migrate();
        ${roundTrip}`;
      expect(await outcome(body)).toBe('live');
    });
  });
});

describe('in an app with React 16.8, Vue 3.1, redis 3 and Express 3', () => {
  const consumer = useConsumer(pack, {
    express: '3.21.2',
    react: '16.8.6',
    'react-dom': '16.8.6',
    redis: '3.1.2',
    vue: '3.1.5',
  });

  describe.each(formats)('as %s', (...format) => {
    test.each([
      ['/react', renderHook('useEventSource'), REACT],
      ['/vue', `(await load('headwater-sse/vue')).useEventSource('');`, VUE],
      [
        '/express',
        `const { ListenerRegistry } = await load('headwater-sse/server');
         (await load('headwater-sse/express')).createListenerRouter(new ListenerRegistry());`,
        'TypeError: headwater-sse/express needs Express 4 or later.',
      ],
    ])('%s names the versions that work', async (_, body, message) =>
      expect(await outcomeIn(consumer, body, format)).toBe(message),
    );
  });

  describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
    const redis = useRedis();

    test('names the versions that work', async () => {
      const client = `require('redis').createClient(${redis.port}, '127.0.0.1')`;
      expect(await outcomeIn(consumer, withRedis(client))).toMatch(REDIS);
    });
  });
});
