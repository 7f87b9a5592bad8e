import { createResponseValidator } from '../connection/http-failure.js';
import { essenceOf, EventStreamContentType } from '../protocol/content-type.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { readEvents, type ReadOptions } from './read-events.js';
import { toReadableStream, type IterableStream } from './readable.js';

/** An event as the methods of `Response` give it. */
export interface ServerSentEvent<Data = string> {
  /** The event's type, `message` by default. */
  event: string;
  /** Its text, or that text parsed as JSON. */
  data: Data;
  /** The newest id of the stream. */
  id: string;
  /** The `retry` field, where this event's own block had one. */
  retry: number | undefined;
}

/** The options of `readEvents`, or a test for the event that ends the stream. */
export type ResponseStreamOptions = Omit<ReadOptions, 'format'> | ((event: ServerSentEvent) => boolean);

/** What `headwater-sse/response` adds to `Response`. */
export interface EventStreamMethods {
  /** Whether the content type is `text/event-stream`. */
  readonly isEventStream: boolean;
  /** The events, or null for another content type. */
  eventStream(options?: ResponseStreamOptions): IterableStream<ServerSentEvent> | null;
  /** The events with their data parsed as JSON, or null for another content type. */
  jsonEventStream<Data = unknown>(
    options?: ResponseStreamOptions,
  ): IterableStream<ServerSentEvent<Data>> | null;
  /** The events. Throws an `EventSourceError` for another content type. */
  requiredEventStream(options?: ResponseStreamOptions): IterableStream<ServerSentEvent>;
  /** The events with their data parsed as JSON. Throws an `EventSourceError` for another content type. */
  requiredJsonEventStream<Data = unknown>(
    options?: ResponseStreamOptions,
  ): IterableStream<ServerSentEvent<Data>>;
}

const holdsEvents = ({ headers }: Response): boolean =>
  essenceOf(headers.get('content-type')) === EventStreamContentType;

function rename<Data>({ type, data, lastEventId, retry }: StreamEvent<Data>): ServerSentEvent<Data> {
  return { event: type, data, id: lastEventId, retry };
}

function streamMethod(format: 'plain' | 'json', isRequired: boolean): PropertyDescriptor {
  function value(
    this: Response,
    given?: ResponseStreamOptions,
  ): IterableStream<ServerSentEvent<unknown>> | null {
    const options =
      typeof given === 'function' ? { endMarker: (event: StreamEvent) => given(rename(event)) } : given;
    if (holdsEvents(this) || options?.checkContentType === false) {
      return toReadableStream(readEvents(this, { ...options, format }), rename);
    }
    if (!isRequired) return null;
    // The body is left unread, for the caller.
    const { kind, message } = createResponseValidator({})(this)!;
    throw new EventSourceError(kind, message, {
      status: this.status,
      statusText: this.statusText,
      headers: this.headers,
    });
  }
  return { value, writable: true, configurable: true };
}

export function addEventStreamMethods(prototype: Response): void {
  Object.defineProperties(prototype, {
    isEventStream: {
      get(this: Response) {
        return holdsEvents(this);
      },
      configurable: true,
    },
    eventStream: streamMethod('plain', false),
    jsonEventStream: streamMethod('json', false),
    requiredEventStream: streamMethod('plain', true),
    requiredJsonEventStream: streamMethod('json', true),
  });
}
