import { EventSourceError, type ResponseHeaders } from '../protocol/error.js';

/** The ways to make a request. */
export type TransportName = 'node' | 'fetch' | 'xhr';

/** A body that can be sent again on each attempt. */
export type RequestBody = string | ArrayBuffer | ArrayBufferView | Blob | FormData | URLSearchParams;

export interface HttpRequest {
  url: string;
  method: string;
  headers: Record<string, string>;
  body?: RequestBody;
  credentials: 'include' | 'same-origin' | 'omit';
  redirect: 'follow' | 'error' | 'manual';
  /** The rest of fetch's options, which the other transports have no use for. */
  fetchOptions: Record<string, unknown>;
  /** Whether it goes to another origin than the page's, at once or by a redirect. */
  isCrossOrigin: boolean;
}

/** The status and headers of a response. Over fetch, it is the `Response` itself. */
export interface ResponseHead {
  /** The status code. */
  readonly status: number;
  /** The text that follows it, which HTTP/2 does not have. */
  readonly statusText: string;
  /** The headers that the platform lets a script see. */
  readonly headers: ResponseHeaders;
  /** The URL after redirects, where the transport can tell; otherwise empty. */
  readonly url: string;
}

/** Hears how an exchange goes. It is never called synchronously, and ignores what follows its end. */
export interface Receiver {
  /** The body waits until `resume()`. */
  onResponse(head: ResponseHead): void;
  /** Decoded as UTF-8, with one BOM dropped. Empty for bytes that complete no character. */
  onText(text: string): void;
  onEnd(): void;
  /** `isFinal` says that the same request should not be tried again. */
  onFailure(error: EventSourceError, isFinal?: boolean): void;
}

/** One request and its response. */
export interface Exchange {
  pause(): void;
  resume(): void;
  /** `isComplete` says that the response has told all, and is about to end: its socket may be worth keeping. */
  abort(isComplete?: boolean): void;
}

/** Starts an exchange, or throws when the request cannot be made. */
export type Transport = (request: HttpRequest, receiver: Receiver) => Exchange;

/** `reason` must be free of URLs and header values. */
export function networkError(reason: string, cause?: unknown): EventSourceError {
  return new EventSourceError('network', `The connection failed: ${reason}.`, cause ? { cause } : {});
}

export function requestError(reason: string, cause?: unknown): EventSourceError {
  return new EventSourceError('request', `The request cannot be made: ${reason}.`, cause ? { cause } : {});
}
