import { Expiry } from '../store/expiry.js';

interface Cache {
  readonly isEmpty: boolean;
  dropLowest(): void;
  clear(): void;
}

/** Twice a history of the default size. */
const MAX_BYTES = 32 * 1024 * 1024;
/** In ms. The clients of a deploy return over several seconds. */
const IDLE_TIME = 10000;

/** Bounds what the replay caches of one store hold together, and empties those that no replay is using. */
export class CacheBudget {
  bytes = 0;
  private readonly expiry = new Expiry<Cache>(IDLE_TIME, (cache) => cache.clear());

  touch(cache: Cache): void {
    this.expiry.touch(cache);
  }

  has(cache: Cache): boolean {
    return this.expiry.has(cache);
  }

  forget(cache: Cache): void {
    this.expiry.cancel(cache);
  }

  /** Drops entries, of the cache that was used longest ago first, until `bytes` more fit or none is left. */
  makeRoom(bytes: number): void {
    const isFull = (): boolean => this.bytes + bytes > MAX_BYTES;
    for (let cache; isFull() && (cache = this.expiry.oldest);) {
      while (isFull() && !cache.isEmpty) cache.dropLowest();
      if (cache.isEmpty) this.forget(cache);
    }
  }
}
