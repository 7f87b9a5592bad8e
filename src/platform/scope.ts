/** The global object. Any of its members may be missing, whatever the types say. */
export const scope: typeof globalThis =
  // Where the engine has no `globalThis`, an element with that id can stand in its place.
  typeof globalThis !== 'undefined' && globalThis.Math === Math ? globalThis : self;

type Global<Name> = Name extends keyof typeof globalThis ? (typeof globalThis)[Name] : unknown;

/**
 * Reads a global that some runtimes lack. A page makes a global of each element's id and each frame's name
 * that is not taken, so this passes over a frame, an element and a collection of elements.
 */
export function optionalGlobal<Name extends string>(name: Name): Global<Name> | undefined {
  const value = (scope as unknown as Record<string, Record<string, unknown> | undefined>)[name];
  // The frame comes first: one from another origin throws at a look at the other two members.
  const isMarkup = value && (value.window === value || value.nodeType || value.item);
  return isMarkup ? undefined : (value as Global<Name>);
}

/** Whether `probe` returns something truthy here, without throwing. */
export function works(probe: () => unknown): boolean {
  try {
    return !!probe();
  } catch {
    return false;
  }
}

export const isWorkerd = !!optionalGlobal('WebSocketPair');

/** Reports an exception from a user's callback as uncaught, without unwinding the caller. */
export function reportException(exception: unknown): void {
  const reportError = optionalGlobal('reportError');
  if (reportError) return reportError(exception);
  setTimeout(() => {
    throw exception;
  });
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
