// The globals that both ES5 scripts define. The build does not write this file.
import type { EventSource as Headwater } from '../dist/types/cjs/event-source/event-source.js';

declare global {
  /** Headwater's `EventSource`. */
  var EventSourcePolyfill: typeof Headwater;
  type EventSourcePolyfill = Headwater;
  /** The browser's own class, if it has one. */
  var NativeEventSource: typeof EventSource | undefined;
}
