import { optionalGlobal, scope } from '../platform/scope.js';

/**
 * Whether a script has put the browser's class in the global `NativeEventSource`, or `undefined` for a browser
 * that has none. That the name exists is not enough, since a page's `var` or an element's id also makes it.
 */
export function hasKeptNativeClass(): boolean {
  return (
    'NativeEventSource' in scope &&
    !!(optionalGlobal('NativeEventSource') || optionalGlobal('EventSourcePolyfill'))
  );
}
