import type { ConnectionOptions } from '../connection/options.js';
import type { EventSourceMessageEvent } from '../event-source/message-event.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamOptions } from '../streams/stream-events.js';

/** What `new Headers()` takes. */
export type LiteHeaders = Record<string, string> | [string, string][] | Headers;

/** The options of the lite `EventSource`. */
export interface LiteSourceOptions extends Pick<
  ConnectionOptions,
  'lastEventId' | 'retry' | 'withCredentials' | 'fetch'
> {
  /** Request headers, or a function that is called for them before each attempt. */
  headers?: LiteHeaders | (() => LiteHeaders | PromiseLike<LiteHeaders>) | null;
  /** Whether to reconnect when the stream ends or the network fails. Default `true`. */
  reconnect?: boolean | null;
}

/** The options of the lite `streamEvents`. */
export interface LiteStreamOptions extends Pick<
  ConnectionOptions,
  'method' | 'body' | 'credentials' | 'signal' | 'fetch'
> {
  /** Request headers, or a function that is called for them. */
  headers?: LiteSourceOptions['headers'];
  /** The `data` of the event that completes the stream, such as `[DONE]`. It is not delivered. */
  endMarker?: string | null;
}

/** Refuses the main import's other options, even in an object that is not a literal. */
export type LiteOnly<Options> = Options & { [Name in Exclude<keyof StreamOptions, keyof Options>]?: never };

/** The `error` event of the lite `EventSource`. */
export interface LiteErrorEvent extends Event {
  /** What went wrong. */
  readonly error: EventSourceError;
  /** The error's message. */
  readonly message: string;
  /** The response's status, for an HTTP error or a wrong content type. */
  readonly status: number | undefined;
  /** The milliseconds until the reconnect, or undefined if the source has closed for good. */
  readonly retryIn: number | undefined;
}

/** The event that a listener for `Type` gets. */
export type LiteEvent<Type> = Type extends 'open'
  ? Event
  : Type extends 'error'
    ? LiteErrorEvent
    : EventSourceMessageEvent;
