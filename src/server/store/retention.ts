import { demand, readAmount } from '../../options/validate.js';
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
    ttl: readDuration(options, 'ttl') ?? defaultTtl,
  };
}

/** An option that is a number of ms above 0, or is absent. */
export function readDuration<Options>(options: Options, name: keyof Options & string): number | undefined {
  const value = readAmount(options, name);
  demand(value !== 0, name, 'be a positive number');
  return value;
}
