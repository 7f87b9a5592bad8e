import { readAmount, readPositive } from '../../options/validate.js';
import type { Retention } from './store.js';

interface RetentionOptions {
  history?: number | null;
  historyBytes?: number | null;
  ttl?: number | null;
}

export function readRetention(options: RetentionOptions, defaultTtl: number): Retention {
  return {
    count: readAmount(options, 'history') ?? 1000,
    bytes: readAmount(options, 'historyBytes') ?? 16 * 1024 * 1024,
    ttl: readPositive(options, 'ttl') ?? defaultTtl,
  };
}
