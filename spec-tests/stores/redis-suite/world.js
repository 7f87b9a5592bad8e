import { once } from 'node:events';
import { RedisStore } from 'headwater-sse/redis';
import { newPrefix, rootClient } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';

/** A world for the model test, in which each process reaches Redis through a relay of its own. */
export function redisWorld(server, Store = RedisStore) {
  const prefix = newPrefix();
  return {
    async join() {
      const relay = await startRelay(server.port);
      const client = await rootClient.connect(relay);
      let [isHearing, lost] = [true, undefined];
      const duplicate = client.duplicate.bind(client);
      client.duplicate = (options) => {
        const connection = duplicate(options);
        const subscribe = connection.subscribe.bind(connection);
        connection.subscribe = (channel, listener) =>
          subscribe(channel, (text) => isHearing && listener(text));
        return connection;
      };

      return {
        store: new Store(client, { prefix }),
        setHearing: (value) => (isHearing = value),
        async setOnline(isOnline) {
          relay.isDown = !isOnline;
          if (!isOnline) {
            lost = once(client, 'error');
            return relay.cut();
          }
          await lost;
          if (!client.isReady) await new Promise((resolve) => client.once('ready', resolve));
        },
        stop: () => rootClient.close(client),
      };
    },
  };
}
