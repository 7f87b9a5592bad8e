import { hasKeptNativeClass } from '../event-source/native-class.js';
import { optionalGlobal, scope } from '../platform/scope.js';
import type { EventSourceConstructor } from './eventsource.js';

/**
 * The browser's own `EventSource`. It is undefined where there is none, and always in Node. Its type
 * is the one that event-source-polyfill gives it, which does not show that.
 */
export const NativeEventSource = /* @__PURE__ */ findNativeClass() as EventSourceConstructor;

function findNativeClass(): unknown {
  // In Node, a look at the global loads all of undici. A `document` there is Electron's or jsdom's.
  if (optionalGlobal('process')?.versions?.node && !scope.document) return undefined;
  // The script-tag bundles replace the global, and keep the browser's class under this name.
  if (hasKeptNativeClass()) return optionalGlobal('NativeEventSource');
  const found = optionalGlobal('EventSource');
  // `headwater-sse/polyfill` may have installed our own class, which has this mark.
  return found && Symbol.for('eventsource.supports-fetch-override') in found ? undefined : found;
}
