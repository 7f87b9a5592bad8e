import type { Backend } from '../store/store.js';
import { Pacer } from '../stream/pacer.js';
import { CacheBudget } from './cache-budget.js';
import { Semaphore } from './semaphore.js';

/** Leases and publishes share the store's connection, and so wait for at most this many pages. */
const CONCURRENT_READS = 16;

/** What all of a store's subscribers in this process share, however many channels and hubs they belong to. */
export class Limits {
  readonly cache = new CacheBudget();
  readonly pacer = new Pacer();
  readonly liveReads = new Semaphore(CONCURRENT_READS);
  readonly replayReads = new Semaphore(CONCURRENT_READS);
}

const byBackend = new WeakMap<Backend, Limits>();

export function limitsOf(backend: Backend): Limits {
  if (!byBackend.has(backend)) byBackend.set(backend, new Limits());
  return byBackend.get(backend)!;
}
