// Each client that RedisStore supports. Nothing here needs jest, so a child process can import it:
// `await clientNamed('ioredis 6 cluster').connect({ port })`.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

/** Loads one of this folder's packages, such as `redis4`. Tests and scripts run from the repository's root. */
export const load = createRequire(resolve('spec-tests/stores/redis/package.json'));

const host = '127.0.0.1';
const ignore = () => {};

function nodeRedis(version, isCluster) {
  return {
    connect({ port }, options) {
      const { createClient, createCluster } = load(`redis${version}`);
      const client = isCluster
        ? createCluster({ rootNodes: [{ socket: { host, port } }], ...options })
        : createClient({ socket: { host, port, reconnectStrategy: 20 }, ...options });
      return client
        .on('error', ignore)
        .connect()
        .then(() => client);
    },
    close: (client) => client.isOpen && client.destroy(),
  };
}

function ioRedis(version, isCluster) {
  return {
    async connect({ port }, options) {
      const { Redis, Cluster } = load(`ioredis${version}`);
      const client = isCluster
        ? new Cluster([{ host, port }], options)
        : new Redis({ host, port, retryStrategy: () => 20, ...options });
      client.on('error', ignore);
      if (!options?.lazyConnect) await new Promise((resolve) => client.once('ready', resolve));
      return client;
    },
    close: (client) => client.disconnect(),
  };
}

/** Each has `connect({ port }, options)`, which gives a client that is ready, and `close(client)`. */
export const clients = [false, true].flatMap((isCluster) =>
  Object.entries({ redis: nodeRedis, ioredis: ioRedis }).flatMap(([library, describe]) =>
    [5, 6].map((version) => ({
      name: `${library} ${version}${isCluster ? ' cluster' : ''}`,
      library,
      version,
      isCluster,
      ...describe(version, isCluster),
    })),
  ),
);

export const standaloneClients = clients.filter(({ isCluster }) => !isCluster);
export const clusterClients = clients.filter(({ isCluster }) => isCluster);
export const clientNamed = (wanted) => clients.find(({ name }) => name === wanted);
