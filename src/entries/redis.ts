export type { RedisClient } from '../server/redis/client.js';
export { RedisStore, type RedisStoreOptions } from '../server/redis/redis-store.js';
