/** The global object. Any of its members may be missing, whatever the types say. */
export const scope: typeof globalThis = typeof globalThis === 'undefined' ? self : globalThis;

/** Whether `probe` returns something truthy here, without throwing. */
export function works(probe: () => unknown): boolean {
  try {
    return !!probe();
  } catch {
    return false;
  }
}

export const isWorkerd = 'WebSocketPair' in scope;

/** Reports an exception from a user's callback as uncaught, without unwinding the caller. */
export function reportException(exception: unknown): void {
  if (scope.reportError) {
    scope.reportError(exception);
  } else {
    setTimeout(() => {
      throw exception;
    });
  }
}

/** Goes on with a value, at once or when its promise settles. It needs no global `Promise`. */
export function whenSettled<Value>(
  produce: () => Value | PromiseLike<Value>,
  onValue: (value: Value) => void,
  onException: (exception: unknown) => void,
): void {
  let result: Value | PromiseLike<Value>;
  try {
    result = produce();
  } catch (exception) {
    return onException(exception);
  }
  const promise = result as PromiseLike<Value> | undefined;
  if (typeof promise?.then === 'function') promise.then(onValue, onException);
  else onValue(result as Value);
}
