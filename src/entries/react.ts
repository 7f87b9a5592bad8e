export type { EventStreamStatus } from '../react/runner.js';
export {
  useEventSource,
  type UseEventSourceOptions,
  type UseEventSourceReturn,
} from '../react/use-event-source.js';
export {
  useEventStream,
  type UseEventStreamOptions,
  type UseEventStreamReturn,
} from '../react/use-event-stream.js';
