import { AsyncResource } from 'node:async_hooks';
import { isWorkerd } from '../platform/scope.js';

/**
 * The context in which this module was loaded, since Node has no way to ask for an empty one. A bundler may
 * give this build to workerd, which refuses to enter the context of a request that is over.
 */
const background = isWorkerd ? undefined : /* @__PURE__ */ new AsyncResource('Headwater');

export function inBackground<Result>(work: () => Result): Result {
  return background ? background.runInAsyncScope(work) : work();
}

export function inCurrentContext<Values extends unknown[], Result>(
  callback: (...values: Values) => Result,
): (...values: Values) => Result {
  if (isWorkerd) return callback;
  const resource = new AsyncResource('Headwater');
  return (...values) => resource.runInAsyncScope(callback, undefined, ...values);
}
