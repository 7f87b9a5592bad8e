/** The type names of the `eventsource` package, for code that was written against it. */
import type { EventSource } from '../event-source/event-source.js';
import type { FetchInit, FetchLike } from '../transport/fetch.js';

/** The options that the `eventsource` package has. `ConnectionOptions` has all of Headwater's. */
export interface EventSourceInit {
  /** Send cookies across origins too. Default `false`. */
  withCredentials?: boolean;
  /** A `fetch` to use in place of the global one. */
  fetch?: FetchLike;
  /** The limit on the size of a line or an event. */
  maxBufferSize?: number;
}

/** A class that makes an `EventSource`. */
export interface EventSourceConstructor {
  /** Connects to `url`. */
  new (url: string | URL, options?: EventSourceInit): EventSource;
  /** The prototype of its instances. */
  readonly prototype: EventSource;
  /** The `readyState` before `open`, and while waiting to reconnect. */
  readonly CONNECTING: 0;
  /** The `readyState` while events arrive. */
  readonly OPEN: 1;
  /** The `readyState` once nothing follows. */
  readonly CLOSED: 2;
}

/** What a custom `fetch` is given as its second argument. */
export type EventSourceFetchInit = FetchInit;

/** The part of a `Response` that a custom `fetch` returns. */
export interface FetchLikeResponse {
  /** The HTTP status. */
  readonly status: number;
  /** The response headers. */
  readonly headers: { get(name: string): string | null };
  /** The stream of bytes. */
  readonly body: Response['body'] | { getReader(): ReaderLike };
  /** The URL after any redirects. */
  readonly url: string;
  /** Whether a redirect was followed. */
  readonly redirected: boolean;
}

type Bytes = Uint8Array | ArrayBuffer | DataView;

/** The part of a `ReadableStream`'s reader that is used to read a response. */
export interface ReaderLike {
  /** Returns the next chunk, or the end. */
  read(): Promise<{ done: false; value: Bytes } | { done: true; value?: Bytes | undefined }>;
  /** Stops the download. */
  cancel(): Promise<void>;
}

/** The options of `removeEventListener`. */
export interface EventListenerOptions {
  /** Tells two registrations of one listener apart. */
  capture?: boolean;
}

/** The options of `addEventListener`. */
export interface AddEventListenerOptions extends EventListenerOptions {
  /** Remove the listener after its first event. */
  once?: boolean;
  /** Has no effect, because these events cannot be cancelled. */
  passive?: boolean;
  /** Remove the listener when this signal aborts. */
  signal?: AbortSignal;
}
