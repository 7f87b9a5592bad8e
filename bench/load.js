// The section on load: bursts and reconnect storms, each beside a live Channel that sends the same events.
import { launchRedis } from '../spec-tests/support/redis-servers.js';
import { median, printTable, runWorker, sample, startServer, times } from './harness.js';

const SMALL = { clients: 5000, events: 1000, bytes: 200 };
const HUGE = { clients: 200, events: 1, bytes: 1e7, isSlow: true };
const TENFOLD = { ...SMALL, clients: 500, events: 10_000 };

/** The first of each group is what the others are held against. */
const groups = {
  '1,000 events of 200 bytes to 5,000 clients': {
    'Channel, live': SMALL,
    'Hub, live': { ...SMALL, isHub: true },
    'Hub, resuming in memory': { ...SMALL, isHub: true, resumes: true },
    'Channel, resuming on Redis': { ...SMALL, resumes: true, usesRedis: true },
    'Hub, resuming on Redis': { ...SMALL, isHub: true, resumes: true, usesRedis: true },
  },
  'One event of 10 MB to 200 slow clients': {
    'Channel, live': HUGE,
    'Channel, resuming': { ...HUGE, resumes: true },
    'Hub, resuming': { ...HUGE, isHub: true, resumes: true },
  },
  'A live hub with 500 clients, at ten times the events': {
    '1,000 events': { ...TENFOLD, events: 1000, isHub: true },
    '10,000 events': { ...TENFOLD, isHub: true },
  },
  'A hub with 500 clients resuming on Redis, at ten times the events': {
    '1,000 events': { ...TENFOLD, events: 1000, isHub: true, resumes: true, usesRedis: true },
    '10,000 events': { ...TENFOLD, isHub: true, resumes: true, usesRedis: true },
  },
};

async function measure(load) {
  const redis = load.usesRedis ? await launchRedis() : undefined;
  const server = await startServer('storm-server', { ...load, port: redis?.port });
  try {
    await runWorker('storm-clients', { ...load, url: server.url });
    const figures = await server.ask('figures');
    if (figures.answer !== 'running') throw new Error(`The resumable stream is ${figures.answer}.`);
    const redisPeak = redis && /used_memory_peak:(\d+)/.exec(await redis.command('INFO', 'memory'))[1];
    return { ...figures, redis: redisPeak / 1e6 };
  } finally {
    server.stop();
    await redis?.stop();
  }
}

export async function load() {
  for (const [title, loads] of Object.entries(groups)) {
    const names = Object.keys(loads);
    const samples = await sample(names, (name) => measure(loads[name]));
    const figure = (index, key) => median(samples[index].map((each) => each[key]));
    const withRatio = (index, key) =>
      `${figure(index, key).toFixed(0)} (${times(figure(index, key) / figure(0, key))})`;
    const rows = names.map((name, index) => [
      name,
      ...['cpu', 'peak'].map((key) => withRatio(index, key)),
      ...['duration', 'stall', 'redis'].map((key) =>
        figure(index, key) ? figure(index, key).toFixed(0) : '',
      ),
    ]);
    const header = [
      '',
      'CPU, ms',
      'peak resident MB',
      'duration, ms',
      'longest stall, ms',
      "Redis's peak MB",
    ];
    printTable(title, header, rows);
  }
}
