export type { EventStreamStatus, UseEventStreamOptions } from '../hooks/runner.js';
export {
  useEventSource,
  type UseEventSourceOptions,
  type UseEventSourceReturn,
} from '../react/use-event-source.js';
export { useEventStream, type UseEventStreamReturn } from '../react/use-event-stream.js';
