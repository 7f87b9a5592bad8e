export type { ConnectionOptions, EndMarker, ReconnectPolicy, RequestHeaders } from '../connection/options.js';
export { EventSourceErrorEvent } from '../event-source/error-event.js';
export {
  EventSource,
  EventSource as default,
  type EventSourceEventMap,
} from '../event-source/event-source.js';
export type { EventSourceMessageEvent } from '../event-source/message-event.js';
export { EventStreamContentType } from '../protocol/content-type.js';
export {
  EventSourceError,
  type EventSourceErrorDetails,
  type EventSourceErrorKind,
  type ResponseHeaders,
} from '../protocol/error.js';
export type { StreamEvent } from '../protocol/event.js';
export { createParser, type Parser, type ParserOptions } from '../protocol/parser.js';
export type { FetchInit, FetchLike } from '../transport/fetch.js';
export type { RequestBody, ResponseHead, TransportName } from '../transport/transport.js';
