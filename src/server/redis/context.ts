import type { Adapter } from './adapter.js';
import type { Calls } from './calls.js';
import type { Layout } from './layout.js';
import type { PubSub } from './pub-sub.js';

/** The parts of one `RedisStore`, which all that it keeps have in common. */
export interface RedisContext {
  adapter: Adapter;
  layout: Layout;
  calls: Calls;
  pubSub: PubSub;
}

/** JSON has no infinity, and Redis no fractions. */
export function toWhole(limit: number): number {
  return Math.min(Math.floor(limit), 1e14);
}
