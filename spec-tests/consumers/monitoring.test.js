import { afterwards, connect, range } from '../support/fixtures.js';
import { startProcess } from '../support/processes.js';
import { eventually, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { sampleFiles, typeErrorsOf, writeProject } from '../support/sample-files.js';
import { openRaw } from '../support/streams.js';

const samples = sampleFiles('docs/monitoring.md');
const PACKAGES = [
  'node_modules/redis',
  ...['@opentelemetry', 'prom-client'].map((name) => `spec-tests/consumers/node_modules/${name}`),
];

/** A server that has both recipes. `POST /<name>` calls one of `functions`. */
const ENTRY = `
  import { createServer } from 'node:http';
  import { json } from 'node:stream/consumers';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { metrics } from '@opentelemetry/api';
  import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
  import { createEventStream } from 'headwater-sse/server';
  import { register } from 'prom-client';
  import { answers, hub } from './server.js';

  const reader = new (class extends MetricReader {})();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  await import('./open-telemetry.js');
  await import('./prometheus.js');

  const producers = {
    async *done() { yield { data: 'all' }; },
    async *failed() { throw 'The model failed.'; },
    async *endless() { for (;; await sleep(50)) yield { data: 'more' }; },
  };
  const functions = {
    publish: (name, length = 1) => hub.publish(name, { data: 'x'.repeat(length) }),
    start: (key, producer) => answers.start(key, producers[producer]),
    cancel: (key) => answers.cancel(key),
    stats: () => ({ ...hub.stats(), ...answers.stats() }),
    prometheus: () => register.metrics(),
    openTelemetry: async () => (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics,
  };
  const server = createServer(async (request, response) => {
    const [, route, name] = request.url.split('/');
    if (route === 'answers') return answers.serve(request, response, name);
    if (route === 'events') return hub.subscribe(createEventStream(request, response), [name]);
    const result = await functions[route](...(await json(request)));
    response.setHeader('Connection', 'close').end(JSON.stringify(result));
  }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

test('the samples of docs/monitoring.md type-check', () => {
  expect(typeErrorsOf(writeProject(samples, PACKAGES), Object.keys(samples))).toBe('');
});

describeWith({ 'redis-server': redisServer }, 'the recipes of docs/monitoring.md', () => {
  async function start(files) {
    const redis = await startRedis();
    const app = startProcess(process.execPath, ['entry.js'], {
      cwd: writeProject({ ...samples, ...files, 'entry.js': ENTRY }, PACKAGES),
      env: { REDIS_URL: `redis://127.0.0.1:${redis.port}` },
    });
    afterwards(app.stop);
    const url = `http://127.0.0.1:${(await app.printed(/port (\d+)/))[1]}`;
    const call = async (name, ...values) =>
      (await fetch(`${url}/${name}`, { method: 'POST', body: JSON.stringify(values) })).json();

    /** Each metric's kind and value, by a name that both libraries' names come down to. */
    async function scrape() {
      const lines = (await call('prometheus')).matchAll(
        /^# TYPE headwater_(\w+?)(?:_total)? (\w+)\n\w+ (.*)/gm,
      );
      const prometheus = [...lines].map(([, name, kind, value]) => [name, `${kind} ${value}`]);
      const openTelemetry = (await call('openTelemetry')).map(({ descriptor, isMonotonic, dataPoints }) => [
        descriptor.name.replace('headwater.', '').replace('.', '_'),
        `${isMonotonic ? 'counter' : 'gauge'} ${dataPoints[0].value}`,
      ]);
      return [prometheus, openTelemetry].map(Object.fromEntries);
    }
    const pid = Number(/process_id:(\d+)/.exec(await redis.command('INFO', 'server'))[1]);
    return { redis, app, url, call, scrape, signalRedis: (signal) => process.kill(pid, signal) };
  }

  test('each figure reaches prom-client and OpenTelemetry, and a second scrape changes none', async () => {
    const { redis, url, call, scrape } = await start();
    const times = (count, action) => Promise.all(range(count).map(action));
    // The counts differ, so one that is exported under another's name shows.
    const first = await call('publish', 'news');
    await times(7, () => call('publish', 'news'));
    await connect(`${url}/events/news`, { lastEventId: first }).until('message', 7);
    await times(8, () =>
      connect(`${url}/events/news`, { lastEventId: 'wrong' }, 'channel.gap').until('channel.gap'),
    );

    await times(2, (index) => call('start', `done-${index}`, 'done'));
    await times(3, (index) => call('start', `failed-${index}`, 'failed'));
    await times(4, (index) =>
      call('start', `cancelled-${index}`, 'endless').then(() => call('cancel', `cancelled-${index}`)),
    );
    await times(5, (index) => call('start', `lost-${index}`, 'endless'));
    await redis.command('DEL', ...(await redis.keys('*lost-*')));
    await times(6, (index) => call('start', `running-${index}`, 'endless'));
    await times(10, () => connect(`${url}/answers/running-0`).until('message'));
    await eventually(async () => (await call('stats')).running === 6);

    // This client reads nothing, so it is disconnected once the socket's buffers and the stream's are full.
    await openRaw(`${url}/events/large`);
    let published = 8;
    while (!(await call('stats')).slowClients || published < 11)
      await call('publish', 'large', 1e6).then(() => published++);

    const expected = {
      store_available: 'gauge 1',
      subscribers: 'gauge 9',
      published: `counter ${published}`,
      replayed: 'counter 7',
      gaps: 'counter 8',
      slow_clients: 'counter 1',
      answers_running: 'gauge 6',
      answers_readers: 'gauge 10',
      answers_done: 'counter 2',
      answers_failed: 'counter 3',
      answers_cancelled: 'counter 4',
      answers_lost: 'counter 5',
    };
    expect([...(await scrape()), ...(await scrape())]).toEqual([expected, expected, expected, expected]);
  });

  test('a frozen Redis shows in both and in the log, and a callback that throws disturbs no stream', async () => {
    const throwing = samples['server.ts'].replace(/console\.warn.*/, `$& throw 'Thrown by the app';`);
    const { app, url, call, scrape, signalRedis } = await start({ 'server.ts': throwing });
    const availability = async () => (await scrape()).map((metrics) => metrics.store_available);
    const client = connect(`${url}/events/news`);
    await eventually(() => client.source.lastEventId);
    expect(await availability()).toEqual(['gauge 1', 'gauge 1']);

    signalRedis('SIGSTOP');
    await app.printed(/Redis is unavailable: .+\nThrown by the app/);
    expect(await availability()).toEqual(['gauge 0', 'gauge 0']);
    const publishing = call('publish', 'news');

    signalRedis('SIGCONT');
    await Promise.all([app.printed(/Redis is back\nThrown by the app/), publishing, client.until('message')]);
    expect([await availability(), client.lines]).toEqual([
      ['gauge 1', 'gauge 1'],
      ['open', 'message:x'],
    ]);
  });
});
