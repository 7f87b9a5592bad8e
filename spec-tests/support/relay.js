import { connect, createServer } from 'node:net';
import { serve } from './fixtures.js';

/**
 * A TCP relay to a loopback port, for the current test. `onUp` and `onDown` see each chunk, and may
 * give false to withhold it. While `isDown`, it refuses connections.
 */
export async function startRelay(port) {
  const relay = await serve(
    createServer({ noDelay: true }, (client) => {
      if (relay.isDown) return client.destroy();
      const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
      for (const [from, to, hook] of [
        [client, upstream, 'onUp'],
        [upstream, client, 'onDown'],
      ]) {
        from.on('error', () => {}).on('close', () => to.destroySoon());
        from.on('data', (bytes) => relay[hook]?.(bytes, client) === false || to.write(bytes));
      }
    }),
  );
  return relay;
}
