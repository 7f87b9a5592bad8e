// Stores an answer and reads it, while another stream goes from its producer to its reader.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { readEvents } from '../../dist/node/entries/index.js';
import { ResumableStreams } from '../../dist/node/entries/server.js';
import { check } from '../harness.js';
import { store } from './counted-hub.js';
import { clock, finish, job, measureMemory } from './job.js';

const endings = new Map();
const answers = new ResumableStreams({ store, onEnd: (key) => endings.get(key)?.() });

async function storeAnswer(length) {
  const key = randomUUID();
  const ended = new Promise((resolve) => endings.set(key, resolve));
  await answers.start(key, function* () {
    for (let index = 0; index < length; index++) yield { data: { text: `token ${index}` } };
  });
  await ended;
  return key;
}

/** Each event says when it was due, so a process that is blocked shows too. */
async function followAnother(onDelay) {
  const response = await answers.respond(new Request('http://127.0.0.1/'), randomUUID(), async function* () {
    for (;;) yield await sleep(5, { data: clock() + 5 });
  });
  for await (const { data } of readEvents(response)) onDelay(clock() - Number(data));
}

/** Buffers are freed a turn after a collection. */
async function settledHeap() {
  measureMemory();
  await sleep(100);
  return measureMemory().heap;
}

/** What is read lives only in here, so the heap without it can be measured. */
async function measureRead(key, length) {
  await settledHeap();
  await sleep(100);
  delays.length = 0;
  const start = clock();
  const { events } = await answers.read(key);
  const time = clock() - start;
  await sleep(100);
  const figures = { time, slowest: Math.max(...delays), heap: await settledHeap() };
  check('read', events.length, length);
  return figures;
}

const [warmUp, key] = [await storeAnswer(20_000), await storeAnswer(job.length)];
const delays = [];
void followAnother((delay) => delays.push(delay));
await measureRead(warmUp, 20_000);
const figures = await measureRead(key, job.length);
figures.heap = (figures.heap - (await settledHeap())) / 1e6;
await Promise.all([warmUp, key].map((each) => answers.delete(each)));
finish(figures);
