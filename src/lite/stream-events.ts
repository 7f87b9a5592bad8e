import { assertOption } from '../options/validate.js';
import { addAbortListener, removeAbortListener } from '../platform/abort.js';
import { platformFetch } from '../platform/fetch.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { DEFAULT_MAX_BUFFER_SIZE, TextParser } from '../protocol/parser.js';
import type { FetchInit } from '../transport/fetch.js';
import { createHeaders, readText, toError, validateResponse } from './http.js';
import type { LiteOnly, LiteStreamOptions } from './types.js';

/** How much of an error's body is read, in characters, and for how long, in ms. */
const MAX_ERROR_BODY = 64 * 1024;
const MAX_ERROR_WAIT = 1000;

/**
 * Makes a request when the loop starts, and yields its events. A clean end ends the loop; a failure
 * throws an `EventSourceError` after the events before it. It never reconnects.
 */
export async function* streamEvents(
  url: string | URL,
  options?: LiteOnly<LiteStreamOptions> | null,
): AsyncIterable<StreamEvent> {
  options ??= {};
  const { signal, endMarker } = options;
  assertOption(typeof (endMarker ?? '') === 'string', 'endMarker', 'be a string');
  // The loop has a controller of its own, so that leaving it frees the socket too.
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  let isSent = false;
  try {
    signal?.throwIfAborted();
    addAbortListener(signal, abort);
    const init = await createInit(options, controller.signal);
    // `Request` throws for a wrong URL, method or body, which fetch would report like a dead network.
    const target = new Request(url, init).url;
    isSent = true;
    const response = (await (options.fetch ?? platformFetch())(target, init)) as Response;

    const { status } = response;
    const isEmpty = status === 204 || status === 205;
    if (isEmpty && endMarker == null) return;
    try {
      // An API may answer with any 2xx, such as a 201 to a POST.
      validateResponse(response, status >= 200 && status < 300 && !isEmpty);
    } catch (error) {
      throw Object.assign(error as EventSourceError, { body: await readErrorBody(response, abort) });
    }

    const events: StreamEvent[] = [];
    const parser = new TextParser({
      lastEventId: init.headers['last-event-id'],
      maxBufferSize: DEFAULT_MAX_BUFFER_SIZE,
      onEvent: (event) => events.push(event),
    });
    /** Some servers leave out the blank line after their marker, and may then break the connection. */
    const endsInMarker = (): boolean => {
      parser.feed('\n\n');
      return events.some(({ data }) => data === endMarker);
    };
    try {
      for await (const text of readText(response)) {
        parser.feed(text);
        for (const event of events.splice(0)) {
          if (event.data === endMarker) return;
          yield event;
          signal?.throwIfAborted();
        }
      }
    } catch (exception) {
      if (!signal?.aborted && endsInMarker()) return;
      throw exception;
    }

    const isInsideEvent = parser.isInsideEvent();
    if (endMarker == null ? !isInsideEvent : endsInMarker()) return;
    const where = isInsideEvent ? 'inside an event' : 'before its endMarker';
    throw new EventSourceError('truncated', `The stream ended ${where}.`);
  } catch (exception) {
    signal?.throwIfAborted();
    throw toError(exception, isSent);
  } finally {
    removeAbortListener(signal, abort);
    abort();
  }
}

/** Returns fetch's second argument. An abort does not wait for a slow `headers()`. */
async function createInit(options: LiteStreamOptions, signal: AbortSignal): Promise<FetchInit> {
  const aborted = new Promise<never>((_, reject) => signal.addEventListener('abort', reject));
  const headers = await Promise.race([createHeaders(options.headers), aborted]);
  return {
    method: options.method?.toUpperCase() ?? 'GET',
    mode: 'cors',
    cache: 'no-store',
    credentials: options.credentials ?? 'same-origin',
    signal,
    headers,
    body: options.body,
  };
}

/** Returns the start of a body that may be missing, huge or endless. */
async function readErrorBody(response: Response, abort: () => void): Promise<string> {
  const timer = setTimeout(abort, MAX_ERROR_WAIT);
  let body = '';
  try {
    for await (const text of readText(response)) if ((body += text).length >= MAX_ERROR_BODY) break;
  } catch {
    // The status is the error to report, with as much of the body as came.
  }
  clearTimeout(timer);
  return body.replace(/^\uFEFF/, '').slice(0, MAX_ERROR_BODY);
}
