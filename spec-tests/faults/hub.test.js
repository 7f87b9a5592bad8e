import { connect, createServer } from 'node:net';
import { EventSource } from 'headwater-sse';
import { RedisStore } from 'headwater-sse/redis';
import { Hub } from 'headwater-sse/server';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { startScript } from '../support/processes.js';
import { connectRedis, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { seededRandom, startFaultyProxy } from './proxy.js';

const FAULTS = Number(process.env.FAULTS ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const PATIENCE = 60_000 + FAULTS * 500;
const NAMES = ['a', 'b', 'c'];

/** Gives each channel's events before its `end`. It also runs in a page, so it stands alone. */
function readUntilEnds(url, Source = self.EventSource, options = {}) {
  const source = new Source(url, {
    retryStatuses: [503],
    heartbeatTimeout: 150,
    reconnectInterval: 0,
    ...options,
  });
  const received = { a: [], b: [], c: [] };
  let ends = 0;
  return new Promise((resolve, reject) => {
    source.addEventListener('channel.gap', ({ data }) => reject(new Error(`A gap: ${data}`)));
    source.onerror = () => source.readyState === source.CLOSED && reject(new Error('The source closed.'));
    source.onmessage = ({ data }) =>
      data !== 'end' ? received[data[0]].push(data) : ++ends === 3 && resolve(received);
  }).finally(() => source.close());
}

async function startProcess(redis) {
  const server = startScript(`
    import { createServer } from 'node:http';
    import { createClient } from 'redis';
    import { RedisStore } from 'headwater-sse/redis';
    import { createEventStream, Hub } from 'headwater-sse/server';
    const hub = new Hub({ store: new RedisStore(await createClient({ url: 'redis://127.0.0.1:${redis.port}' }).connect()) });
    let polls = 0;
    const server = createServer((request, response) => {
      if (!request.url.startsWith('/events')) return response.setHeader('Connection', 'close').end('A page');
      // Some polls end before the store has answered, or between two channels' replays.
      const maxDuration = request.url.includes('ssePoll=1') ? [2, 5, 10, 3, 60][polls++ % 5] : undefined;
      hub.subscribe(createEventStream(request, response, { retry: 1, maxDuration }), ${JSON.stringify(NAMES)}, { after: 'start' });
    }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`);
  afterwards(server.stop);
  return Number((await server.printed(/port (\d+)\n/))[1]);
}

/** With `holds`, a proxy that buffers stands behind the faults, and sends each request to the other process. */
async function expectEveryEvent(read, { holds, count = FAULTS, ...proxyOptions } = {}) {
  const redis = await startRedis();
  const ports = await Promise.all([startProcess(redis), startProcess(redis)]);
  let turn = 0;
  const balancer = await serve(
    createServer({ noDelay: true }, (client) => {
      const upstream = connect({ port: ports[turn++ % 2], host: '127.0.0.1', noDelay: true });
      client.on('error', () => {}).on('close', () => upstream.destroy());
      client.pipe(upstream.on('error', () => client.destroy())).pipe(client);
    }),
  );

  const buffering =
    holds && (await startBufferingProxy(() => `http://127.0.0.1:${ports[turn++ % 2]}`, { holds }));
  if (buffering) afterwards(buffering.close);

  const hub = new Hub({ store: new RedisStore(await connectRedis(redis)), history: 1e6 });
  afterwards(() => hub.close());
  const sent = { a: [], b: [], c: [] };
  const random = seededRandom(SEED);
  const proxy = await startFaultyProxy((buffering || balancer).port, {
    count,
    random: seededRandom(SEED + 1),
    onHungry() {
      for (let burst = 1 + random(4); burst && proxy.struck.length < count; burst--) {
        const name = NAMES[random(3)];
        sent[name].push(`${name}${sent[name].length} ${'é😀\n'.repeat(random(12))}`);
        hub.publish(name, { data: sent[name].at(-1) });
      }
    },
    onDone: () => NAMES.forEach((name) => hub.publish(name, { data: 'end' })),
    ...proxyOptions,
  });

  const received = await read(proxy, await hub.position(NAMES));
  expect(Object.values(received).flat().length).toBeGreaterThan(count);
  expect(received).toEqual(sent);
}

const title = `through ${FAULTS} faults with seed ${SEED} and two processes, each of three channels arrives whole`;
describeWith({ 'redis-server': redisServer }, title, () => {
  test(
    'at an EventSource that streams, one that polls, and one that finds a proxy buffering',
    () => {
      // With no id, a poll that ended before the store had answered would rightly lead to a gap.
      const readWith =
        (options) =>
        ({ url }, lastEventId) =>
          readUntilEnds(`${url}/events`, EventSource, { lastEventId, ...options });
      const count = Math.ceil(FAULTS / 2);
      return Promise.all([
        expectEveryEvent(({ url }) => readUntilEnds(`${url}/events`, EventSource)),
        expectEveryEvent(readWith({ polling: true }), { count }),
        expectEveryEvent(readWith({ polling: 'auto', connectTimeout: 20 }), { count, holds: 'body' }),
      ]);
    },
    PATIENCE,
  );

  describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
    const newProfile = useChromium();

    async function readInPage({ url }) {
      const page = await (await newProfile()).newPage();
      await page.goto(url);
      return page.evaluate(readUntilEnds, `${url}/events`);
    }

    // It gives up at a 503 or a cut inside the headers, and waits on a stall for ever.
    const survivable = { kinds: ['cut', 'reset'], earliest: 300 };
    test("at the browser's own class", () => expectEveryEvent(readInPage, survivable), PATIENCE);
  });
});
