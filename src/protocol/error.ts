/**
 * What went wrong, for code to switch on.
 *
 * - `http`: the status was not 200, or `onResponse` threw.
 * - `content-type`: a 200 that is not `text/event-stream`.
 * - `network`: no response came, or the connection broke.
 * - `cors`: the server is up, but CORS blocked the request.
 * - `request`: the request could not be made.
 * - `ended`: the server ended the stream between two events.
 * - `truncated`: the stream ended inside an event, or before its `endMarker`.
 * - `timeout`: `connectTimeout`, `heartbeatTimeout` or `timeout` ran out.
 * - `too-large`: an event, a queue or a stream passed its size limit.
 * - `format`: the body is not an event stream, or an event's data could not be parsed.
 */
export type EventSourceErrorKind =
  | 'http'
  | 'content-type'
  | 'network'
  | 'cors'
  | 'request'
  | 'ended'
  | 'truncated'
  | 'timeout'
  | 'too-large'
  | 'format';

/** A response's headers. Names ignore case. */
export interface ResponseHeaders {
  /** The value, with repeats joined by commas; or null. */
  get(name: string): string | null;
  /** Whether the header is there. */
  has(name: string): boolean;
  /** Visits each header, with its name in lower case. */
  forEach(visit: (value: string, name: string) => void): void;
}

/** What an {@link EventSourceError} knows beyond its kind and message. */
export interface EventSourceErrorDetails {
  /** The status of the response. */
  status?: number;
  /** Its status text. */
  statusText?: string;
  /** Its headers. */
  headers?: ResponseHeaders;
  /** Its text, or that of the event at fault. */
  body?: string;
  /** The exception behind the error. */
  cause?: unknown;
}

// Extending `Error` by its own name makes the ES5 compiler add a wrapper that this class can do without.
const BaseError: new (message: string) => Error = Error;

/** Every failure of a connection or a stream. Its message never holds a URL or the value of a request header. */
export class EventSourceError extends BaseError {
  /** The kind of failure. */
  declare readonly kind: EventSourceErrorKind;
  /** The response's status, for an HTTP error or a wrong content type. */
  declare readonly status?: number;
  /** The status text of that response. */
  declare readonly statusText?: string;
  /** The headers of that response. */
  declare readonly headers?: ResponseHeaders;
  /** The body of that response: at most 64 KiB, and only what arrives within 1 s. */
  declare readonly body?: string;
  /** The exception behind this one. */
  declare readonly cause?: unknown;

  constructor(kind: EventSourceErrorKind, message: string, details?: EventSourceErrorDetails) {
    super(message);
    const self = this as Record<string, unknown>;
    // Without Reflect.construct (ES5), `super` hands back a plain Error.
    if (!(self instanceof EventSourceError)) self.__proto__ = EventSourceError.prototype;
    self.name = 'EventSourceError';
    self.kind = kind;
    for (const key in details) self[key] = details[key as keyof EventSourceErrorDetails];
  }
}
