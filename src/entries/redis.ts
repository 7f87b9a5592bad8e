export type { RedisClient } from '../server/redis/node-redis.js';
export { RedisStore, type RedisStoreOptions } from '../server/redis/redis-store.js';
