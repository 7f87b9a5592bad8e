import { UnusableClient, type Adapter } from './adapter.js';
import { adaptIoRedis, type IoRedis } from './ioredis.js';
import { adaptClient, adaptCluster, type Client, type Cluster, type RedisClient } from './node-redis.js';

/** A cluster from the `redis` package's `createCluster()`, or a client or a cluster from `ioredis`. */
export type OtherRedisClient =
  | { readonly masters: unknown; readonly sendCommand: unknown }
  | { readonly status: string; readonly call: unknown };

export function adapt(client: RedisClient | OtherRedisClient): Adapter {
  const { sendCommand, call, status } = Object(client) as Record<string, unknown>;
  if (typeof sendCommand !== 'function') throw new UnusableClient();
  if (typeof call === 'function' && typeof status === 'string') return adaptIoRedis(client as IoRedis);
  return 'masters' in client ? adaptCluster(client as Cluster) : adaptClient(client as Client);
}
