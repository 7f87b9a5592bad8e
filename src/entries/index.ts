export type { ConnectionOptions, EndMarker, ReconnectPolicy } from '../connection/options.js';
export type { RequestHeaders } from '../options/headers.js';
export { EventSourceErrorEvent, EventSourceErrorEvent as ErrorEvent } from '../event-source/error-event.js';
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
export { createParser, type Parser } from '../protocol/create-parser.js';
export type { Format, FormatOptions } from '../protocol/format.js';
export type { ParserOptions } from '../protocol/parser.js';
export { EventStreamDecoder } from '../streams/decoder.js';
export type { EventIterator } from '../streams/event-queue.js';
export {
  fetchEventSource,
  type EventSourceMessage,
  type FetchEventSourceInit,
} from '../streams/fetch-event-source.js';
export type { EventStreamInput } from '../streams/chunks.js';
export { readEvents, type ReadOptions } from '../streams/read-events.js';
export { streamEvents, type StreamOptions } from '../streams/stream-events.js';
export { BuiltInEvents, ConnectionState, type BuiltInEventMap } from '../client/built-in-events.js';
export { EventClient, type EventClientOptions } from '../client/event-client.js';
export { connectListener, type ListenerClient, type ListenerOptions } from '../client/listener-client.js';
export type { ListenerEventMap } from '../protocol/listener-routes.js';
export { SharedEventSource, type SharedOptions } from '../tabs/shared-event-source.js';
export type { FetchInit, FetchLike } from '../transport/fetch.js';
export type { RequestBody, ResponseHead, TransportName } from '../transport/transport.js';
export type {
  AddEventListenerOptions,
  EventListenerOptions,
  EventSourceConstructor,
  EventSourceFetchInit,
  EventSourceInit,
  FetchLikeResponse,
  ReaderLike,
} from '../compatibility/eventsource.js';
export {
  EventSourcePolyfill,
  type EventListener,
  type EventListenerObject,
  type EventListenerOrEventListenerObject,
  type EventSourcePolyfillInit,
  type PolyfillEvent as Event,
  type PolyfillMessageEvent as MessageEvent,
} from '../compatibility/event-source-polyfill.js';
export { NativeEventSource } from '../compatibility/native.js';
