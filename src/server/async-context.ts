/**
 * An async context is what `AsyncLocalStorage` and OpenTelemetry carry from a request to all that it starts.
 * Only Node's build can change it: see async-context.node.ts.
 */

/** Runs work that several requests share, or that outlives one, so that it belongs to no request. */
export function inBackground<Result>(work: () => Result): Result {
  return work();
}

/** Ties a request's own callback to that request, for when background work calls it. */
export function inCurrentContext<Values extends unknown[], Result>(
  callback: (...values: Values) => Result,
): (...values: Values) => Result {
  return callback;
}
