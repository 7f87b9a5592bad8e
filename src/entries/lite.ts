export { EventSource } from '../lite/event-source.js';
export { streamEvents } from '../lite/stream-events.js';
