import type { Connection } from '../connection/connection.js';
import type { Settings } from '../connection/settings.js';
import { privateKey } from '../platform/private-key.js';
import type { Handlers } from './handlers.js';

/** What lies behind the members of an `EventSource`. */
export interface State {
  current: { headers: object };
  settings: Settings;
  connection: Connection;
  handlers: Handlers;
}

/** The key of a source's {@link State}. */
export const STATE: unique symbol = /* @__PURE__ */ privateKey('state') as never;
/** The key of the method that makes a source's connection. */
export const CONNECT: unique symbol = /* @__PURE__ */ privateKey('connect') as never;

/**
 * The setter of a property that the native class lacks. There an assignment makes an ordinary property, so
 * it does here too. That hides our getter, and the connection never reads it.
 */
export function shadow(source: object, name: string, value: unknown): void {
  Object.defineProperty(source, name, { value, writable: true, configurable: true, enumerable: true });
}

/** The id that a source would resume from, whatever its owner has assigned to `lastEventId`. */
export function lastEventIdOf(source: { lastEventId: string; [STATE]?: State }): string {
  const state = source[STATE];
  // A test's stand-in, or a class from another copy of the library, has only the property.
  return state ? (state.connection.lastEventId ?? '') : source.lastEventId;
}
