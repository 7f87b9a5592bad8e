import { optionalGlobal } from './scope.js';

/** Calls back once the event loop has served its I/O. */
export function afterThisTurn(callback: () => void): void {
  (optionalGlobal('setImmediate') ?? setTimeout)(callback);
}

/** Settles as `promise` does, or after `limit` ms rejects with what `onTimeout` returns. */
export function within<Value>(
  promise: Promise<Value>,
  limit: number,
  onTimeout: () => Error,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(onTimeout()), limit);
    promise.then(resolve, reject).then(() => clearTimeout(timer));
  });
}
