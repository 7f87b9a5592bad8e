import type { RequestHeaders } from '../options/headers.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { FetchLike } from '../transport/fetch.js';
import type { NodeOptions } from '../transport/node-options.js';
import type { RequestBody, ResponseHead, TransportName } from '../transport/transport.js';

/** Decides what follows a failure: `false` stops, `true` reconnects, a number is the delay in ms. */
export type ReconnectPolicy = (error: EventSourceError, attempt: number) => boolean | number;

/** A `data` value such as `[DONE]`, or a test of the event, that marks a stream as complete. */
export type EndMarker = string | ((event: StreamEvent) => boolean);

/** How to connect, reconnect and read. `null` is the same as leaving an option out, and times are in milliseconds. */
export interface ConnectionOptions extends NodeOptions {
  /** Send cookies across origins too. Same-origin cookies are always sent. Default `false`. */
  withCredentials?: boolean | null;
  /** As in fetch: whether cookies are sent. It wins over `withCredentials`, which means `include`. */
  credentials?: 'include' | 'same-origin' | 'omit' | null;
  /** As in fetch: `error` fails at a redirect, and `manual` reports it as an HTTP error. XHR always follows. */
  redirect?: 'follow' | 'error' | 'manual' | null;
  /** Request headers, or a function that is called for them before each attempt. */
  headers?: RequestHeaders | (() => RequestHeaders | PromiseLike<RequestHeaders>) | null;
  /** The request's method. Default `GET`. */
  method?: string | null;
  /** The request's body, sent again on each attempt. */
  body?: RequestBody | null;
  /** The id to resume from on the first attempt. */
  lastEventId?: string | null;
  /** Send the last id in this query parameter instead of the `Last-Event-ID` header. */
  lastEventIdQueryParameterName?: string | null;
  /**
   * Whether to reconnect. Default `true` for GET, otherwise `false`. `'always'` also retries 408, 429, 5xx,
   * a wrong content type, CORS, a `headers` function that throws and, twice, a 401, with backoff to 30 s.
   * A function decides for every failure, HTTP statuses included; `attempt` counts the failures in a row, from 1.
   */
  reconnect?: boolean | 'always' | ReconnectPolicy | null;
  /** Statuses that reconnect instead of failing. `Retry-After` is honoured. Default none. */
  retryStatuses?: ReadonlyArray<number> | null;
  /** The delay before a reconnect, until the server sends `retry:`. Default 3000. */
  reconnectInterval?: number | null;
  /** The delay before a reconnect, whatever `retry:` says, and with no backoff. */
  retry?: number | null;
  /** Turns on backoff: the delay doubles with each failure in a row, with jitter, up to this. */
  maxReconnectDelay?: number | null;
  /** Give up after this many failed reconnects in a row. An event, or 10 s of being open, resets the count. No default. */
  maxReconnectAttempts?: number | null;
  /** Time out after waiting this long for a response's headers. Default off. */
  connectTimeout?: number | null;
  /** Time out after this long with no bytes from the server, before the response too. Default off. */
  heartbeatTimeout?: number | null;
  /** Replace each connection this long after it opens, without counting a failure. Default off. */
  timeout?: number | null;
  /**
   * Ask a Headwater server for short responses, which get through a proxy that buffers. `'auto'` does so only
   * where a stream brings no byte in 3 s. It needs `reconnect`. Default `false`.
   */
  polling?: boolean | 'auto' | null;
  /** The most characters in one event, and in one response over XHR. Default 32 Mi. */
  maxBufferSize?: number | null;
  /** The event that completes the stream. It is not delivered, and nothing reconnects. */
  endMarker?: EndMarker | null;
  /** `false` accepts a stream that is not labelled `text/event-stream`. Default `true`. */
  checkContentType?: boolean | null;
  /** Aborting it closes the connection. */
  signal?: AbortSignal | null;
  /** Sees each response before any of its events, which wait for it. If it throws, the response is an HTTP error. */
  onResponse?: ((response: ResponseHead) => unknown) | null;
  /** Sees every event, of any type, just before its listeners do. */
  onEvent?: ((event: StreamEvent) => void) | null;
  /** Sees every comment. */
  onComment?: ((text: string) => void) | null;
  /** Called once the `endMarker` has closed the stream. */
  onEnd?: (() => void) | null;
  /** Gets a line for each request, response, piece of text, event, ignored line and reconnect. Try `console.log`. */
  debug?: ((line: string) => unknown) | null;
  /** Default `node` in Node, else `fetch` where it streams and aborts, else `xhr`. */
  transport?: TransportName | null;
  /** A `fetch` to use in place of the global one. It implies `transport: 'fetch'`. */
  fetch?: FetchLike | null;
  /** Handed to fetch, where that is the transport. Default `no-store`. */
  cache?: 'default' | 'force-cache' | 'no-cache' | 'no-store' | 'only-if-cached' | 'reload' | null;
  /** Handed to fetch, where that is the transport. Default `cors`. */
  mode?: 'cors' | 'navigate' | 'no-cors' | 'same-origin' | null;
  /** Handed to fetch, where that is the transport. */
  priority?: 'auto' | 'high' | 'low' | null;
  /** Handed to fetch, where that is the transport. */
  referrer?: string | null;
  /** Handed to fetch, where that is the transport. */
  referrerPolicy?: string | null;
  /** An undici dispatcher, such as a `ProxyAgent`, for Node's fetch. It implies `transport: 'fetch'`. */
  dispatcher?: object | null;
}
