import { connect, createServer } from 'node:net';
import { serve } from '../support/fixtures.js';

/** Whole numbers below a limit, the same for the same seed. */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

const UNAVAILABLE = 'HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n';

/** Each is given the client's socket, once the bytes before the fault have been written to it. */
const faults = {
  cut: (client) => client.end(),
  reset: (client) => client.resetAndDestroy(),
  stall() {},
  503: (client) => client.end(UNAVAILABLE),
};

/**
 * A TCP proxy that gives each of the first `count` connections for /events one fault, at a random byte of
 * its responses, from `earliest` on. `onHungry` asks for more bytes to get there, and `onDone` follows the last fault.
 */
export async function startFaultyProxy(
  port,
  { count, random, kinds = Object.keys(faults), earliest = 0, onHungry, onDone },
) {
  const struck = [];

  function relay(client, request) {
    const kind = struck.length < count && request.includes('GET /events') && kinds[random(kinds.length)];
    function strike() {
      faults[kind](client);
      if (struck.push(kind) === count) onDone();
    }
    if (kind === '503') return strike();

    const upstream = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
    upstream.write(request);
    client.pipe(upstream);
    if (!kind) return upstream.pipe(client);

    let left = earliest + random(2000);
    upstream.on('data', (bytes) => {
      const allowed = bytes.subarray(0, left);
      if ((left -= bytes.length) > 0) return client.write(allowed, onHungry);
      upstream.destroy();
      client.write(allowed, strike);
    });
  }

  const server = createServer({ noDelay: true }, (client) =>
    client.on('error', () => {}).once('data', (request) => relay(client, request)),
  );
  return { ...(await serve(server)), struck };
}
