import { addEventStreamMethods, type EventStreamMethods } from '../streams/response-methods.js';

export type { ResponseStreamOptions, ServerSentEvent } from '../streams/response-methods.js';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges into the platform's
  interface Response extends EventStreamMethods {}
}

if (typeof Response !== 'undefined') addEventStreamMethods(Response.prototype);
