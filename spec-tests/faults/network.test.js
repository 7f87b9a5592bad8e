import * as library from 'headwater-sse';
import { Channel, createEventStream } from 'headwater-sse/server';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { seededRandom, startFaultyProxy } from './proxy.js';

/** The faults for each face, and the seed. `npm run test:faults` is the long run. */
const FAULTS = Number(process.env.FAULTS ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const PATIENCE = 60_000 + FAULTS * 500;

/** Gives the data of every event before `end`. It also runs in a page, so it stands alone. */
function readUntilEnd([face, url, lastEventId, transport], headwater = self.Headwater) {
  const options = { lastEventId, transport, retry: 0, retryStatuses: [503], heartbeatTimeout: 60 };
  // Chromium takes a response that is cut inside its headers for a whole one, with a status or a type
  // that the standard says to close on. Only a function can ask for a reconnect after those.
  if (globalThis.document) options.reconnect = () => true;
  const controller = new AbortController();
  const { signal } = controller;
  const received = [];

  return new Promise((resolve, reject) => {
    const add = (data) => (data === 'end' ? resolve(received) : received.push(data));
    if (face === 'fetchEventSource') {
      const init = { headers: { 'Last-Event-ID': lastEventId }, signal, onerror: () => 0 };
      headwater.fetchEventSource(url, { ...init, onmessage: ({ data }) => add(data) }).catch(reject);
    } else if (face === 'streamEvents' || face === 'EventClient') {
      const all = { ...options, signal, reconnect: true, maxReconnectAttempts: null };
      const events =
        face === 'EventClient' ? new headwater.EventClient(url, all) : headwater.streamEvents(url, all);
      events.connect?.();
      (async () => {
        for await (const { data } of events) add(data);
      })().catch(reject);
    } else {
      const source = new headwater[face](url, { ...options, signal });
      source.onmessage = ({ data }) => add(data);
      source.onerror = ({ error, retryIn }) => retryIn === undefined && reject(error);
    }
  }).finally(() => controller.abort());
}

async function expectEveryEvent(face, transport, read) {
  const channel = new Channel({ history: 1e6, historyBytes: 1e9 });
  afterwards(() => channel.close());
  const { port } = await serve(
    withLibraryPage((request, response) =>
      request.url === '/events' ? channel.subscribe(createEventStream(request, response)) : response.end(),
    ),
  );

  const sent = [];
  const random = seededRandom(SEED);
  const proxy = await startFaultyProxy(port, {
    count: FAULTS,
    random: seededRandom(SEED + 1),
    // Like its original, this face waits on a silent stream for ever.
    kinds: face === 'fetchEventSource' ? ['cut', 'reset', '503'] : undefined,
    onHungry() {
      for (let burst = 1 + random(6); burst && proxy.struck.length < FAULTS; burst--) {
        sent.push(`${sent.length} ${'é😀\n'.repeat(random(12))}`);
        channel.publish({ data: sent.at(-1) });
      }
    },
    onDone: () => channel.publish({ data: 'end' }),
  });

  const start = await channel.publish({ data: 'before the start' });
  const received = await read([face, `${proxy.url}/events`, start, transport], proxy);
  expect(received.length).toBeGreaterThan(FAULTS);
  expect(received).toEqual(sent);
  expect(proxy.struck.length).toBeGreaterThanOrEqual(FAULTS);
}

describe(`through ${FAULTS} faults with seed ${SEED}, no event is lost, repeated or reordered`, () => {
  test.each([
    ['EventSource', 'node'],
    ['EventSource', 'fetch'],
    ['streamEvents', 'node'],
    ['EventClient', 'node'],
    ['fetchEventSource', 'fetch'],
  ])(
    '%s over %s',
    (face, transport) => expectEveryEvent(face, transport, (job) => readUntilEnd(job, library)),
    PATIENCE,
  );

  describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
    const newProfile = useChromium();

    async function readInPage(job, proxy) {
      const page = await (await newProfile()).newPage();
      await page.goto(proxy.url, { waitUntil: 'networkidle' });
      // The proxy judges a connection by its first request.
      proxy.cut();
      return page.evaluate(readUntilEnd, job);
    }

    test.each([
      ['EventSource', 'fetch'],
      ['EventSource', 'xhr'],
      ['SharedEventSource', 'fetch'],
    ])('%s over %s', (face, transport) => expectEveryEvent(face, transport, readInPage), PATIENCE);
  });
});
