import { EventEmitter, once } from 'node:events';
import { connect, createServer } from 'node:net';
import { streamEvents } from 'headwater-sse';
import { describeOnEachStore } from '../stores/each-store.js';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { afterwards, range, serve } from '../support/fixtures.js';
import { seededRandom } from './proxy.js';

/** `npm run test:faults` is the long run. */
const FAULTS = Number(process.env.FAULTS ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const PATIENCE = 60_000 + FAULTS * 500;

const TOKENS = ['one', 'é😀\ntwo', 'three'];

const pathOf = (url) => url.split('?')[0];

/** `cutsOf(path)` lists the cuts that are left for a path: after how many bytes, and whether by a reset. */
function startCuttingProxy(port, cutsOf) {
  function relay(client, request) {
    const cut = cutsOf(pathOf(String(request).split(' ')[1])).shift();
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => client.destroy());
    client.on('close', () => upstream.destroy()).pipe(upstream);
    upstream.write(request);
    let left = cut?.bytes ?? Infinity;
    upstream.on('end', () => client.end());
    upstream.on('data', (bytes) => {
      const allowed = bytes.subarray(0, left);
      if ((left -= bytes.length) > 0) return client.write(allowed);
      upstream.destroy();
      client.write(allowed, () => (cut.isReset ? client.resetAndDestroy() : client.end()));
    });
  }
  return serve(
    createServer({ noDelay: true }, (client) =>
      client.on('error', () => {}).once('data', (request) => relay(client, request)),
    ),
  );
}

describeOnEachStore((create) => {
  /** Makes one POST for each list of cuts. Gives how many requests that took, and the most bytes of a response. */
  async function expectWholeAnswers(plans, transport, { polling, holds } = {}) {
    const streams = await create();
    const responseEnds = new EventEmitter().setMaxListeners(0);
    const runs = plans.map(() => 0);
    const totals = { requests: 0, pollsAfterMark: 0, length: 0 };
    const server = await serve((request, response) => {
      totals.requests++;
      if (request.url.includes('lastEventId=')) totals.pollsAfterMark++;
      const [socket, url] = [request.socket, pathOf(request.url)];
      // One request for each connection, which is what the proxy judges.
      response.setHeader('Connection', 'close');
      response.on('finish', () => (totals.length = Math.max(totals.length, socket.bytesWritten)));
      response.on('close', () => responseEnds.emit(url));
      streams.serve(request, response, url, async function* () {
        runs[url.slice(1)]++;
        for (const data of TOKENS) {
          // An answer takes several polls, since each token waits for the end of a response.
          const ended = polling && data !== TOKENS.at(-1) && once(responseEnds, url);
          yield await new Promise((resolve) => setImmediate(resolve, { data }));
          await ended;
        }
      });
    });
    const buffering = holds && (await startBufferingProxy(server.url, { holds }));
    if (buffering) afterwards(buffering.close);
    const proxy = await startCuttingProxy((buffering || server).port, (path) => plans[path.slice(1)]);

    const options = {
      method: 'POST',
      body: 'Hello',
      endMarker: '[DONE]',
      reconnect: true,
      retry: 0,
      transport,
      polling,
      connectTimeout: polling && 50,
    };
    const waiting = plans.keys();
    async function work() {
      for (const index of waiting) {
        const received = [];
        for await (const { data } of streamEvents(`${proxy.url}/${index}`, options)) received.push(data);
        expect([index, received]).toEqual([index, TOKENS]);
      }
    }
    await Promise.all(range(16).map(work));
    expect(runs).toEqual(plans.map(() => 1));
    return totals;
  }

  test(
    'a POST that is cut at each byte of its response is produced once, and arrives whole',
    async () => {
      const { length } = await expectWholeAnswers([[]], 'node');
      const plans = range(length).map((bytes) => [{ bytes }]);
      const { requests } = await expectWholeAnswers(plans, 'node');
      // A cut after the marker needs no second request.
      expect(requests).toBeGreaterThan(1.8 * length);
    },
    PATIENCE,
  );

  test.each(['node', 'fetch'])(
    `so are ${FAULTS} POSTs over %s that are cut or reset up to three times, with seed ${SEED}`,
    async (transport) => {
      const random = seededRandom(SEED);
      const { length } = await expectWholeAnswers([[]], transport);
      const plans = range(FAULTS).map(() =>
        range(3).map(() => ({ bytes: random(length), isReset: !random(2) })),
      );
      expect((await expectWholeAnswers(plans, transport)).requests).toBeGreaterThan(2 * FAULTS);
    },
    PATIENCE,
  );

  test(
    `so are POSTs that poll, with or without a proxy that buffers, with seed ${SEED}`,
    async () => {
      const random = seededRandom(SEED);
      const { length } = await expectWholeAnswers([[]], 'node', { polling: true });
      const cutOrNot = () => (random(2) ? { bytes: random(length), isReset: !random(2) } : undefined);
      const ways = [
        ['node', { polling: true }],
        ['fetch', { polling: true, holds: 'response' }],
        ['node', { polling: 'auto', holds: 'body' }],
      ];
      const count = Math.ceil(FAULTS / ways.length);
      const runs = ways.map((way) =>
        expectWholeAnswers(
          range(count).map(() => range(6).map(cutOrNot)),
          ...way,
        ),
      );
      for (const { pollsAfterMark } of await Promise.all(runs)) expect(pollsAfterMark).toBeGreaterThan(0);
    },
    PATIENCE,
  );
});
