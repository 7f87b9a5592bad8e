import { connect, createServer } from 'node:net';
import { serve } from './fixtures.js';

/**
 * A TCP relay to a loopback port, for the current test. `onUp` and `onDown` see each chunk, and may
 * give false to withhold it. While `isDown`, it refuses connections.
 */
export async function startRelay(port) {
  const upstreams = new WeakMap();
  const relay = await serve(
    createServer({ noDelay: true }, (client) => {
      if (relay.isDown) return client.destroy();
      const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
      upstreams.set(client, upstream);
      for (const [from, to, hook] of [
        [client, upstream, 'onUp'],
        [upstream, client, 'onDown'],
      ]) {
        from.on('error', () => {}).on('close', () => to.destroySoon());
        from.on('data', (bytes) => relay[hook]?.(bytes, client) === false || to.write(bytes));
      }
    }),
  );
  return Object.assign(relay, { forward: (bytes, client) => upstreams.get(client).write(bytes) });
}

/** Makes all that a relay's clients send wait `delay` ms, or with none, until the returned function is called. */
export function slowDown(relay, delay) {
  const held = [];
  const pass = () => {
    const [bytes, socket] = held.shift();
    relay.forward(bytes, socket);
  };
  relay.onUp = (bytes, socket) => {
    held.push([bytes, socket]);
    if (delay) setTimeout(pass, delay);
    return false;
  };
  return () => {
    relay.onUp = undefined;
    while (held.length) pass();
  };
}
