import { createClient } from 'redis';
import { afterwards } from './fixtures.js';
import { launchCluster, launchRedis } from './redis-servers.js';

export { eventually, redisServer } from './redis-servers.js';

function forThisTest(server) {
  afterwards(server.stop);
  return server;
}

function forAllTests(launch) {
  const server = {};
  beforeAll(async () => void Object.assign(server, await launch()));
  afterAll(() => server.stop?.());
  return server;
}

/** A server, or a cluster, for the current test. */
export const startRedis = (settings) => launchRedis(settings).then(forThisTest);
export const startCluster = (options) => launchCluster(options).then(forThisTest);

/** One that the enclosing `describe` shares. Give each test a `newPrefix()`. */
export const useRedis = () => forAllTests(launchRedis);
export const useCluster = () => forAllTests(launchCluster);

let prefixes = 0;
export const newPrefix = () => `test${++prefixes}:`;

/** The root package's `redis`, in the form of an entry of spec-tests/stores/redis/clients.js. */
export const rootClient = {
  name: 'redis',
  library: 'redis',
  isCluster: false,
  connect: ({ port }, options) =>
    createClient({ socket: { host: '127.0.0.1', port, reconnectStrategy: 20 }, ...options })
      .on('error', () => {})
      .connect(),
  close: (client) => client.isOpen && client.destroy(),
};

/** A client for the current test. `kind` is an entry of spec-tests/stores/redis/clients.js. */
export async function connectRedis(server, kind = rootClient, options = {}) {
  const client = await kind.connect(server, options);
  afterwards(() => kind.close(client));
  return client;
}
