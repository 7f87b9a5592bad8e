import { scope } from './scope.js';

/**
 * The global fetch. Capacitor replaces it by a bridge that gives a response only once it has ended, and
 * keeps the web view's own under another name. An element with that id is a global too, but no function.
 */
export function platformFetch(): typeof fetch {
  const original = (scope as { CapacitorWebFetch?: unknown }).CapacitorWebFetch;
  return typeof original === 'function' ? (original as typeof fetch) : fetch;
}
