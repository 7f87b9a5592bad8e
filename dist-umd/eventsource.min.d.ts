// This script also replaces the global `EventSource`, which then takes our options. The build does not write this file.
import type { ConnectionOptions } from '../dist/types/cjs/connection/options.js';
import './eventsource-polyfill.min.js';

declare global {
  interface EventSourceInit extends ConnectionOptions {}
}
