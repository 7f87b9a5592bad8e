import { connect, createServer } from 'node:net';
import { streamEvents } from 'headwater-sse';
import { describeOnEachStore } from '../stores/each-store.js';
import { range, serve } from '../support/fixtures.js';
import { seededRandom } from './proxy.js';

/** `npm run test:faults` is the long run. */
const FAULTS = Number(process.env.FAULTS ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const PATIENCE = 60_000 + FAULTS * 500;

const TOKENS = ['one', 'é😀\ntwo', 'three'];

/** `cutsOf(path)` lists the cuts that are left for a path: after how many bytes, and whether by a reset. */
function startCuttingProxy(port, cutsOf) {
  function relay(client, request) {
    const cut = cutsOf(String(request).split(' ')[1]).shift();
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
  async function expectWholeAnswers(plans, transport) {
    const streams = await create();
    const runs = plans.map(() => 0);
    const totals = { requests: 0, length: 0 };
    const { port } = await serve((request, response) => {
      totals.requests++;
      const { socket, url } = request;
      // One request for each connection, which is what the proxy judges.
      response.setHeader('Connection', 'close');
      response.on('finish', () => (totals.length = Math.max(totals.length, socket.bytesWritten)));
      streams.serve(request, response, url, async function* () {
        runs[url.slice(1)]++;
        for (const data of TOKENS) yield await new Promise((resolve) => setImmediate(resolve, { data }));
      });
    });
    const proxy = await startCuttingProxy(port, (path) => plans[path.slice(1)]);

    const options = {
      method: 'POST',
      body: 'Hello',
      endMarker: '[DONE]',
      reconnect: true,
      retry: 0,
      transport,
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
});
