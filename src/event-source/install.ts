import { optionalGlobal, scope } from '../platform/scope.js';
import { EventSource } from './event-source.js';
import { hasKeptNativeClass } from './native-class.js';

/** Sets a global as the platform does its own: writable, and not enumerable. */
export function setGlobal(name: string, value: unknown): void {
  try {
    Object.defineProperty(scope, name, { value, writable: true, configurable: true });
  } catch {
    // These can be assigned but not redefined: a `var`, WebKit 534's own classes, and old WebKit's element ids.
    (scope as Record<string, unknown>)[name] = value;
  }
}

export function installWhereMissing(): void {
  if (!optionalGlobal('EventSource')) setGlobal('EventSource', EventSource);
}

/** Names both classes, for a script tag. Call it before `EventSource` is replaced. */
export function exposeBothClasses(): void {
  // On a second load, the global `EventSource` is no longer the native one.
  if (!hasKeptNativeClass()) setGlobal('NativeEventSource', optionalGlobal('EventSource'));
  setGlobal('EventSourcePolyfill', EventSource);
}
