import { EventSourceError, type ResponseHeaders } from '../protocol/error.js';
import { BaseEvent } from './base.js';
import { showWhenLogged } from './inspect.js';

/** The `error` event of an `EventSource`. A server's own `event: error` is a message event instead. */
export class EventSourceErrorEvent extends BaseEvent {
  /** What went wrong. */
  readonly error: EventSourceError;
  /** The error's message. */
  readonly message: string;
  /** The response's status, for an HTTP error or a wrong content type. */
  readonly status: number | undefined;
  /** `status`, under the name that the `eventsource` package gives it. */
  readonly code: number | undefined;
  /** The status text of that response. */
  readonly statusText: string | undefined;
  /** The headers of that response. */
  readonly headers: ResponseHeaders | undefined;
  /** The milliseconds until the reconnect, or undefined if the source has closed for good. */
  readonly retryIn: number | undefined;

  /** The form that the `eventsource` package's `ErrorEvent` takes. */
  constructor(type: string, init?: { message?: string | undefined; code?: number | undefined });
  constructor(type: string, init: { error: EventSourceError; retryIn?: number });
  constructor(
    type: string,
    init: { error?: EventSourceError; retryIn?: number; message?: string; code?: number } = {},
  ) {
    super(type);
    const status = init.code;
    const error =
      init.error ?? new EventSourceError(status ? 'http' : 'network', init.message ?? '', { status });
    this.error = error;
    this.message = error.message;
    this.status = this.code = error.status;
    this.statusText = error.statusText;
    this.headers = error.headers;
    this.retryIn = init.retryIn;
  }
}

showWhenLogged(EventSourceErrorEvent, 'message status retryIn');
