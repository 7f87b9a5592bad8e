import { PostgresStore } from 'headwater-sse/postgres';
import { Channel } from 'headwater-sse/server';
import { startRelay } from '../../support/relay.js';
import { nodePostgres } from './drivers.js';

let worlds = 0;

/** A world for the model test: a schema that each process reaches through a relay, with a pool of one. */
export async function postgresWorld(server, driver = nodePostgres) {
  const schema = `world${++worlds}`;
  await server.query(PostgresStore.migration({ schema }));
  let joined = 0;
  return {
    disconnect: (name) => server.query(`select ${schema}.disconnect($1)`, name),
    async join() {
      const relay = await startRelay(server.address.port);
      const pool = driver.connect(relay, { max: 1 });
      // Every other process lags far behind the steps.
      const store = new PostgresStore(pool, { schema, pollInterval: joined++ % 2 ? 150 : 10 });
      return {
        store,
        async setOnline(isOnline) {
          relay.isDown = !isOnline;
          // A call that is retried outlasts the connections that were cut.
          await (isOnline ? new Channel({ store, name: 'online' }).position() : relay.cut());
        },
        stop: () => driver.end(pool),
      };
    },
  };
}
