import { scope } from './scope.js';

export const isReactNative: boolean = scope.navigator?.product === 'ReactNative';

/** React Native's `FormData` and `URLSearchParams` have no `Symbol.toStringTag` to know them by. */
export function isUntaggedBody(body: unknown): boolean {
  return isReactNative && [Blob, FormData, URLSearchParams].some((type) => body instanceof type);
}

/** React Native's signals have no `reason`, so an aborted loop would throw `undefined`. This adds the standard's. */
export function ensureAbortReason(signal: AbortSignal | null | undefined): void {
  if (!isReactNative || !signal || 'reason' in Object(signal)) return;
  let reason: Error | undefined;
  Object.defineProperty(signal, 'reason', {
    configurable: true,
    get() {
      if (signal.aborted)
        reason ??= Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' });
      return reason;
    },
    // An app's own polyfill may assign one when it aborts.
    set: (own: Error) => (reason = own),
  });
}
