import { scope } from '../platform/scope.js';
import { EventSource } from './event-source.js';

/** Sets a global as the platform does its own: writable, and not enumerable. */
export function setGlobal(name: string, value: unknown): void {
  Object.defineProperty(scope, name, { value, writable: true, configurable: true });
}

export function installWhereMissing(): void {
  if (!scope.EventSource) setGlobal('EventSource', EventSource);
}

/** Names both classes, for a script tag. Call it before `EventSource` is replaced. */
export function exposeBothClasses(): void {
  // On a second load, the global `EventSource` is no longer the native one.
  if (!('NativeEventSource' in scope)) setGlobal('NativeEventSource', scope.EventSource);
  setGlobal('EventSourcePolyfill', EventSource);
}
