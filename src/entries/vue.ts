import type {} from 'vue';
import type { SSEManager } from '../vue/plugin.js';

export type { EventStreamStatus, UseEventStreamOptions } from '../hooks/runner.js';
export { install, SSEManager, VueSSE, VueSSE as default } from '../vue/plugin.js';
export { SSEClient, type MessageHandler, type SSEConfig } from '../vue/sse-client.js';
export {
  useEventSource,
  type UseEventSourceOptions,
  type UseEventSourceReturn,
  type UseTypedEventSourceReturn,
} from '../vue/use-event-source.js';
export { useEventStream, type UseEventStreamReturn } from '../vue/use-event-stream.js';

declare module 'vue' {
  interface ComponentCustomProperties {
    /** Makes clients for Server-Sent Events. */
    $sse: SSEManager;
  }
  interface ComponentCustomOptions {
    /** With `cleanup`, the clients that this component creates disconnect when it goes. */
    sse?: { cleanup?: boolean };
  }
  interface App {
    /** Makes clients for Server-Sent Events. */
    $sse: SSEManager;
  }
  interface VueConstructor {
    /** Makes clients for Server-Sent Events. */
    $sse: SSEManager;
  }
}
