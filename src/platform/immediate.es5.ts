import type { SetImmediate } from './immediate.js';

/** The drop-in bundles are for browsers, which have none. */
export function nodeSetImmediate(): SetImmediate | undefined {
  return undefined;
}
