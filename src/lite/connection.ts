import type { Handlers } from '../event-source/handlers.js';
import { scheduleWithMicrotasks } from '../event-source/scheduler.js';
import { HEADER_VALUE } from '../options/headers.js';
import { platformFetch } from '../platform/fetch.js';
import { isWorkerd, reportException, scope } from '../platform/scope.js';
import { EventSourceError } from '../protocol/error.js';
import { FALLBACK_ID_PARAMETER } from '../protocol/last-event-id.js';
import { DEFAULT_MAX_BUFFER_SIZE, MAX_DELAY, TextParser } from '../protocol/parser.js';
import { toUtf8Bytes } from '../protocol/utf8.js';
import { createHeaders, readText, toError, validateResponse } from './http.js';
import { StreamMessageEvent } from './message-event.js';
import type { LiteSourceOptions } from './types.js';

export const CONNECTING = 0;
export const OPEN = 1;
export const CLOSED = 2;

/** What lies behind the members of an `EventSource`. */
export interface State {
  readonly url: string;
  readonly withCredentials: boolean;
  readonly handlers: Handlers;
  readyState: number;
  close(): void;
}

/**
 * The processing model of HTML 9.2.3: request the stream, announce it, dispatch its events, and when it
 * ends, reestablish it or fail. All that `source`'s listeners can see happens in a task.
 */
export function connect(source: EventTarget, url: string, options: LiteSourceOptions): State {
  const withCredentials = !!options.withCredentials;
  const state: State = { url, withCredentials, handlers: {}, readyState: CONNECTING, close };
  const tasks: (() => void)[] = [];
  let controller: AbortController;
  let timer: ReturnType<typeof setTimeout>;
  // These two outlive a response. They are how a stream resumes.
  let { lastEventId } = options;
  let reconnectionTime = 3000;

  /** One request. A stream has no last event, so even a clean end is an error. */
  async function establish(): Promise<void> {
    controller = new AbortController();
    let isSent = false;
    try {
      const headers = await createHeaders(options.headers);
      const target = addLastEventId(headers);
      isSent = true;
      const response = (await (options.fetch ?? platformFetch())(target, {
        method: 'GET',
        mode: 'cors',
        cache: 'no-store',
        credentials: withCredentials ? 'include' : 'same-origin',
        signal: controller.signal,
        headers,
      })) as Response;
      validateResponse(response, response.status === 200);
      tasks.push(announce);
      await runTasks();
      await interpret(response);
    } catch (exception) {
      controller.abort();
      tasks.push(() => reestablishOrFail(toError(exception, isSent)));
      await runTasks();
    }
  }

  /** HTML 9.2.4: tells the server where to resume, in UTF-8. Returns the URL to request. */
  function addLastEventId(headers: Record<string, string>): string {
    // The caller's own header only says where to begin.
    lastEventId ??= headers['last-event-id'] ?? '';
    delete headers['last-event-id'];
    const target = new URL(url);
    const bytes = toUtf8Bytes(lastEventId);
    // No header holds a control character, and every reconnect would fail on it.
    if (!HEADER_VALUE.test(bytes)) target.searchParams.set(FALLBACK_ID_PARAMETER, lastEventId);
    // workerd encodes a header's value itself.
    else if (bytes) headers['last-event-id'] = isWorkerd ? lastEventId : bytes;
    // `Request` throws for a password in the URL, which fetch would report like a dead network.
    return new Request(target).url;
  }

  /** HTML 9.2.3, "announce the connection". */
  function announce(): void {
    state.readyState = OPEN;
    source.dispatchEvent(new Event('open'));
  }

  /** HTML 9.2.6, "Interpreting an event stream". The parser turns lines into fields, and fields into events. */
  async function interpret(response: Response): Promise<never> {
    const { origin } = new URL(response.url || url);
    const parser = new TextParser({
      lastEventId,
      maxBufferSize: DEFAULT_MAX_BUFFER_SIZE,
      onRetry: (milliseconds) => (reconnectionTime = milliseconds),
      // A block with an id and no data is no event, but it moves the resume point.
      onId: (id) => (lastEventId = id),
      onEvent(event) {
        lastEventId = event.lastEventId;
        tasks.push(() => source.dispatchEvent(new StreamMessageEvent(event, origin)));
      },
    });
    for await (const text of readText(response)) {
      if (state.readyState === CLOSED) break;
      parser.feed(text);
      // The next read waits for the listeners, so slow ones slow the server and nothing piles up.
      if (tasks.length) await runTasks();
    }
    // An unfinished event is dropped with its id, so the server sends it again.
    throw parser.isInsideEvent()
      ? new EventSourceError('truncated', 'The stream ended inside an event.')
      : new EventSourceError('ended', 'The stream ended.');
  }

  /** HTML 9.2.3, "reestablish the connection" or, where that would be futile, "fail the connection". */
  function reestablishOrFail(error: EventSourceError): void {
    const { kind } = error;
    // A custom fetch may know any scheme, and an app that is served from a scheme of its own can fetch from it.
    const mayRecover =
      kind === 'network'
        ? url.startsWith('http') || options.fetch || url.startsWith(scope.origin + '/')
        : kind === 'ended' || kind === 'truncated';
    let retryIn: number | undefined;
    if (mayRecover && (options.reconnect ?? true)) {
      state.readyState = CONNECTING;
      retryIn = Math.min(options.retry ?? reconnectionTime, MAX_DELAY);
      timer = setTimeout(establish, retryIn);
    } else {
      close();
    }
    source.dispatchEvent(
      Object.assign(new Event('error'), { error, message: error.message, status: error.status, retryIn }),
    );
  }

  /** HTML 9.2.2, `close()`. */
  function close(): void {
    state.readyState = CLOSED;
    controller.abort();
    clearTimeout(timer);
  }

  /** Runs the queued tasks in order, with microtasks between them. A closed source skips them. */
  function runTasks(): Promise<void> {
    tasks.reverse();
    return new Promise((resolve) =>
      scheduleWithMicrotasks(() => {
        const task = tasks.pop()!;
        try {
          if (state.readyState !== CLOSED) task();
        } catch (exception) {
          // workerd and happy-dom let a listener's exception out of `dispatchEvent`.
          reportException(exception);
        }
        if (!tasks.length) resolve();
        return tasks.length;
      }),
    );
  }

  void establish();
  return state;
}
