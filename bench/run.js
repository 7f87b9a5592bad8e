// Runs the named sections, or all of them. In the environment, ROUNDS, LOADS and SKIP (peers) shape a run.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { builds, programOf } from '../spec-tests/runtimes/conda-forge.js';
import { chromiumPath, openInChromium } from '../spec-tests/support/chromium.js';
import { authorizing } from './authorizing.js';
import * as harness from './harness.js';
import { joining } from './joining.js';
import { load } from './load.js';
import { polling } from './polling.js';
import { postgres } from './postgres.js';
import { reading } from './reading.js';
import { redis } from './redis.js';
import { resumable } from './resumable.js';

const { check, compareOnLoads, loadNames, median, sample, printTable, runWorker, startServer, times } =
  harness;
const nodes = [process.execPath, harness.pathOf(`../${programOf(builds.node24)}`)];
const versionOf = (program) =>
  String(execFileSync(program, ['--version'], { stdio: 'pipe' })).match(/[\d.]+/)[0];
const server = await startServer('load-server');
const { url } = server;

/** Prints one figure for each contender, and its ratio to the first's. */
async function compare(title, contenders, measure) {
  const values = (await sample(contenders, measure)).map(median);
  const rowOf = (value, index) => [
    contenders[index],
    value.toFixed(1),
    index ? times(value / values[0]) : '',
  ];
  printTable(title, ['', 'median', 'ratio'], values.map(rowOf));
}

async function inChromium(job) {
  const browser = openInChromium(`${url}/page?${encodeURIComponent(JSON.stringify(job))}`);
  return server.reply().finally(browser.stop);
}

const sections = {
  async node() {
    for (const node of nodes) {
      const contenders = ['Headwater', 'eventsource', 'undici', 'node:http (limit)'];
      await compareOnLoads(`EventSource on Node ${versionOf(node)}: client CPU, ms`, contenders, (job) =>
        runWorker('read', { ...job, url }, node),
      );
    }
  },

  chromium: () =>
    compareOnLoads(
      `The drop-in bundle in Chromium ${versionOf(chromiumPath)}: time to the last event, ms`,
      ['Headwater', 'eventsource', 'native', 'event-source-polyfill'],
      inChromium,
    ),

  streams: () =>
    compareOnLoads(
      'streamEvents: client CPU, ms',
      ['streamEvents', 'eventsource-client', 'fetch-event-stream'],
      (job) => runWorker('read', { ...job, url }),
    ),

  async 'lite-node'() {
    for (const node of nodes) {
      const title = `The lite EventSource on Node ${versionOf(node)}: client CPU, ms`;
      await compareOnLoads(title, ['Headwater lite', 'eventsource'], (job) =>
        runWorker('read', { ...job, url }, node),
      );
    }
  },

  'lite-chromium': () =>
    compareOnLoads(
      `The lite EventSource in Chromium ${versionOf(chromiumPath)}: time to the last event, ms`,
      ['Headwater lite', 'eventsource'],
      inChromium,
    ),

  'lite-streams': () =>
    compareOnLoads(
      'The lite streamEvents: client CPU, ms',
      ['lite streamEvents', 'eventsource-client'],
      (job) => runWorker('read', { ...job, url }),
    ),

  parser: () =>
    compareOnLoads('createParser on text: CPU, ms', ['Headwater', 'eventsource-parser'], (job) =>
      runWorker('parse', job),
    ),

  latency: () =>
    compare(
      'One event at a time: µs from the write to the listener',
      ['Headwater', 'eventsource'],
      (contender) => runWorker('latency', { contender, url }),
    ),

  async 'cold-start'() {
    const specifiers = { eventsource: 'eventsource', Headwater: '../../dist/node/entries/index.js' };
    for (const node of nodes) {
      await compare(
        `A new process of Node ${versionOf(node)}: ms from import to the first event`,
        Object.keys(specifiers),
        (contender) => runWorker('cold-start', { specifier: specifiers[contender], url }, node),
      );
    }
  },

  async idle() {
    const contenders = ['Headwater', 'eventsource', 'node:http (limit)'];
    const samples = await sample(contenders, (contender) => runWorker('idle', { contender, url }));
    const figureOf = (index, key) => median(samples[index].map((each) => each[key]));
    const cell = (index, key) =>
      `${figureOf(index, key).toFixed(0)} (${times(figureOf(index, key) / figureOf(1, key))})`;
    const rows = contenders.map((contender, index) => [contender, cell(index, 'rss'), cell(index, 'heap')]);
    printTable('5,000 idle connections: growth in MB', ['', 'resident', 'heap and buffers'], rows);
  },

  channel: () =>
    compare(
      'A channel to 1,000 clients, 50 bursts of ten: server CPU, ms',
      ['Headwater', 'Headwater Hub', 'better-sse', 'sse-channel', 'one prepared write (limit)'],
      async (contender) => {
        const job = { contender, clients: 1000, bursts: 50 };
        const channel = await startServer('channel-server', job);
        const { delivered, expected } = await runWorker('audience', { ...job, url: channel.url });
        check(contender, delivered, expected);
        return channel.ask('cpu').finally(channel.stop);
      },
    ),

  async hub() {
    const sizes = [
      '100 channels, 100 subscribers',
      '10000 channels, 100 subscribers',
      '10000 channels, 10000 subscribers',
    ];
    await compare('A publish to one user of a hub: CPU, µs', sizes, (size) => {
      const [channels, subscribers] = size.match(/\d+/g).map(Number);
      return runWorker('hub-cost', { channels, subscribers });
    });
    const contenders = ['Headwater Hub', 'Headwater', 'better-sse', 'one prepared write (limit)'];
    const samples = await sample(contenders, async (contender) => {
      const channel = await startServer('channel-server', { contender });
      return runWorker('crowd', { url: channel.url, clients: 10_000 }).finally(channel.stop);
    });
    const kilobytes = (index, key) => (median(samples[index].map((each) => each[key])) / 1000).toFixed(1);
    const rows = contenders.map((contender, index) => [
      contender,
      kilobytes(index, 'heap'),
      kilobytes(index, 'rss'),
    ]);
    printTable('10,000 idle subscribers: server KB for each', ['', 'heap and buffers', 'resident'], rows);
  },

  load,
  joining,
  authorizing,
  polling,
  redis,
  postgres,
  resumable,
  reading,

  async scale() {
    const rows = [];
    for (const load of loadNames) {
      const read = (options) => runWorker('read', { contender: 'Headwater', load, url, ...options });
      const [once, tenfold, slow] = [
        await read(),
        await read({ repeat: 10 }),
        await read({ repeat: 10, isSlow: true }),
      ];
      const page = await inChromium({ contender: 'Headwater', load, repeat: 10 });
      const figures = [once.peakMB, tenfold.peakMB, slow.peakMB, slow.longestGap, page.longestGap];
      rows.push([load, times(tenfold.firstMs / once.firstMs), ...figures.map(Math.round)]);
    }
    const header = [
      'CPU at 10x',
      'peak MB at 1x',
      'at 10x',
      'at 10x, slow listener',
      'longest timer gap, ms',
    ];
    printTable('At ten times each load', ['', ...header, 'longest frame gap in Chromium, ms'], rows);
  },
};

try {
  console.log(
    `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}, ${harness.ROUNDS} rounds`,
  );
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sections)) {
    if (!sections[name])
      throw new Error(`There is no section ${name}. Choose from: ${Object.keys(sections).join(' ')}`);
    await sections[name]();
  }
} finally {
  server.stop();
}
