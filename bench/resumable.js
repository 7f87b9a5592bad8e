// ResumableStreams beside the resumable-stream package. Each run has a Redis and servers of its own.
import { launchRedis } from '../spec-tests/support/redis-servers.js';
import { median, printTable, runWorker, sample, startServer, times } from './harness.js';

const contenders = ['Headwater', 'resumable-stream'];
const CROWD = { answers: 500, length: 200, interval: 20 };

async function usageOf(redis, servers) {
  const info = await redis.command('INFO');
  const field = (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)[1]);
  const cpus = await Promise.all(servers.map((server) => server.ask('cpu')));
  return {
    server: cpus.reduce((sum, cpu) => sum + cpu),
    redis: (field('used_cpu_user') + field('used_cpu_sys')) * 1000,
    stored: field('used_memory') / 1e6,
  };
}

/** With `isResumed`, each client leaves its POST and reads from a second server. */
async function run(contender, { isResumed, ...load }) {
  const redis = await launchRedis();
  const job = { contender, redisPort: redis.port, ...load };
  const servers = [];
  try {
    while (servers.length < (isResumed ? 2 : 1)) servers.push(await startServer('answer-server', job));
    const [producerUrl, readerUrl] = servers.map(({ url }) => url);
    const before = await usageOf(redis, servers);
    const result = await runWorker('answer-readers', { ...job, producerUrl, readerUrl });
    for (const [key, value] of Object.entries(await usageOf(redis, servers)))
      result[key] = value - before[key];
    return { ...result, total: result.server + result.redis };
  } finally {
    for (const server of servers) server.stop();
    await redis.stop();
  }
}

/** On a busy machine either gives up on a request that waits: Headwater after 2 s, and the peer after 1 s. */
async function measure(contender, load, triesLeft = 2) {
  try {
    return await run(contender, load);
  } catch (error) {
    if (!triesLeft || !error.message.includes('ECONNRESET')) throw error;
    console.log(`\n${contender} dropped a client, so its run is repeated.`);
    return measure(contender, load, triesLeft - 1);
  }
}

/** Gives each contender's medians. */
async function compare(title, load, columns) {
  const medians = (await sample(contenders, (contender) => measure(contender, load))).map((samples) =>
    Object.fromEntries(Object.keys(columns).map((key) => [key, median(samples.map((each) => each[key]))])),
  );
  const rows = medians.map((figures, index) => [
    contenders[index],
    ...Object.entries(figures).map(
      ([key, value]) =>
        value.toFixed(value < 100 ? 1 : 0) + (index ? ` (${times(value / medians[0][key])})` : ''),
    ),
  ]);
  printTable(title, ['', ...Object.values(columns)], rows);
  return medians;
}

export async function resumable() {
  const delays = { delay: 'median delay', worstDelay: '99th percentile' };
  const costs = {
    server: 'server CPU',
    redis: 'Redis CPU',
    total: 'both',
    delay: delays.delay,
    stored: 'MB in Redis',
  };
  const crowd = '500 answers of 200 events at 50 a second';
  const [short] = await compare(`${crowd}, read where they are produced: ms`, CROWD, costs);
  await compare(`${crowd}, read in another process: ms`, { ...CROWD, isResumed: true }, costs);

  const one = { answers: 1, isResumed: true };
  await compare('One answer, read in another process: ms', { ...CROWD, ...one }, delays);
  const backlog = { ...one, length: 5000, interval: 0, staysOpen: true, turns: 9 };
  await compare('Catching up on 5,000 events in another process', backlog, { time: 'ms' });

  const long = await measure('Headwater', { ...CROWD, length: 10 * CROWD.length });
  const keys = ['server', 'redis', 'stored'];
  printTable(
    'Headwater with answers ten times as long',
    keys.map((key) => costs[key]),
    [keys.map((key) => times(long[key] / short[key]))],
  );
}
