import { works } from '../platform/scope.js';
import { startTimer, type Timer } from '../platform/timer.js';
import { originOf } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { createAttempt } from './attempt.js';
import { Inbox } from './inbox.js';
import { guardPage, type Guarded } from './page-guard.js';
import { Reader } from './reader.js';
import { reconnectDelay, type Recovery } from './reconnect.js';
import type { Progress } from './request.js';
import type { Settings } from './settings.js';

export const CONNECTING = 0;
export const OPEN = 1;
export const CLOSED = 2;
export type ReadyState = typeof CONNECTING | typeof OPEN | typeof CLOSED;

/** Attempts over time. Nothing is delivered until it is asked for, so the owner sets the pace. */
export interface Connection {
  /** As of the last delivery, like `lastEventId`. */
  readyState: ReadyState;
  lastEventId?: string;
  /** The server's last `retry:` field. */
  serverRetry?: number;
  /** Makes at most one call to the observer. Gives how many more are waiting. */
  deliverNext(): number;
  close(): void;
}

export interface ConnectionObserver {
  /** There is something to deliver. This may come during `connect`, so the delivery must wait. */
  onReady(): void;
  onOpen(origin: string): void;
  onEvent(event: StreamEvent): void;
  /** A block with no data has moved the last id. */
  onId?(id: string): void;
  /** `retryIn` is undefined when the connection has closed. */
  onError(error: EventSourceError, retryIn: number | undefined): void;
  /** The end marker has closed the connection. */
  onEnd?(): void;
  /** One of the callbacks in the options threw. */
  onException(exception: unknown): void;
}

/** An attempt that stays open this long has succeeded, even with no event. */
const STABLE_AFTER = 10000;
/** How long a page that seemed to be leaving waits before it connects again. */
const STAY_DELAY = 1000;
/** The characters that may wait for delivery before the transport is paused. */
const MAX_BACKLOG = 128 * 1024;

export function connect(settings: Settings, observer: ConnectionObserver): Connection {
  const { signal, isEndMarker, onEvent, onComment, onEnd } = settings;
  const connection: Connection & Progress & Guarded = {
    readyState: CONNECTING,
    lastEventId: settings.lastEventId,
    deliverNext,
    close,
    end,
    cutWaitShort,
  };
  const inbox = new Inbox(observer.onReady);
  const page = settings.reconnect ? guardPage(settings, connection) : undefined;
  /** Between two attempts: the timer of the next, and why the last one ended. */
  let wait: { timer: Timer; error: EventSourceError } | undefined;
  let openedAt = Infinity;
  let backlog = 0;
  let failures = 0;

  function establish(): void {
    clearTimeout(wait?.timer);
    wait = undefined;
    openedAt = Infinity;
    let reader: Reader | undefined;

    const attempt = (connection.attempt = createAttempt(settings, connection, {
      onDetour: (error) => inbox.add(() => observer.onError(error, 0)),
      onOpen(head) {
        openedAt = Date.now();
        inbox.add(() => announce(originOf(head.url || settings.url)));
        reader = new Reader(settings, connection.lastEventId, inbox, {
          onRetry: (milliseconds) => (connection.serverRetry = milliseconds),
          onComment: (text) => inbox.add(() => guarded(() => onComment!(text))),
          // A predicate may well throw on half an event, which is then no marker.
          onUnfinished: (event) => inbox.add(() => works(() => isEndMarker!(event)) && complete()),
        });
      },
      onText(text) {
        page?.reset();
        try {
          if (reader!.read(text)) {
            return end(new EventSourceError('too-large', 'The XHR response outgrew maxBufferSize.'), 'renew');
          }
        } catch (error) {
          return end(error as EventSourceError, 'fatal');
        }
        if (inbox.size() && (backlog += text.length) > MAX_BACKLOG) attempt.pause();
      },
      onEnd: () => end(reader!.finish(true), 'retry'),
      onFailure(error, recovery) {
        reader?.finish(false);
        end(error, recovery);
      },
    }));
    attempt.start();
  }

  function end(error: EventSourceError, recovery: Recovery): void {
    const wasStable = Date.now() - openedAt >= STABLE_AFTER;
    const isLeaving = page?.isLeaving && error.kind === 'network';
    page?.reset();
    connection.attempt?.abort();
    connection.attempt = undefined;
    inbox.add(() => {
      if (wasStable) failures = 0;
      if (isLeaving) waitFor(STAY_DELAY, error);
      else reestablishOrFail(error, recovery);
    });
  }

  function waitFor(delay: number, error: EventSourceError): void {
    connection.readyState = CONNECTING;
    wait = { timer: startTimer(establish, delay), error };
  }

  function cutWaitShort(): void {
    // A server that answered has not been out of reach, and may have asked for this wait.
    if (wait && !wait.error.status) establish();
  }

  function announce(origin: string): void {
    connection.readyState = OPEN;
    connection.hasOpened = true;
    observer.onOpen(origin);
  }

  function dispatch(event: StreamEvent): void {
    failures = 0;
    // Until the stream has given an id, there is none to clear: the URL may hold the caller's own.
    if (event.id !== undefined) connection.lastEventId = event.id;
    if (isEndMarker && guarded(() => isEndMarker(event))) return complete();
    if (onEvent) guarded(() => onEvent(event));
    if (!isClosed()) observer.onEvent(event);
  }

  function complete(): void {
    connection.attempt?.abort(true);
    close();
    if (onEnd) guarded(onEnd);
    observer.onEnd?.();
  }

  function reestablishOrFail(error: EventSourceError, recovery: Recovery): void {
    if (recovery !== 'renew') failures++;
    const { serverRetry } = connection;
    const retryIn = guarded(() => reconnectDelay(settings, { error, recovery, failures, serverRetry }));
    if (isClosed()) return;

    if (retryIn === undefined) close();
    else waitFor(retryIn, error);
    observer.onError(error, retryIn);
  }

  function deliverNext(): number {
    const delivery = inbox.take();
    if (typeof delivery === 'object') dispatch(delivery);
    else if (typeof delivery === 'function') delivery();
    else if (delivery !== undefined) {
      connection.lastEventId = delivery;
      observer.onId?.(delivery);
    }

    if (!inbox.size()) {
      backlog = 0;
      connection.attempt?.resume();
    }
    return inbox.size();
  }

  function guarded<Result>(callback: () => Result): Result | undefined {
    try {
      return callback();
    } catch (exception) {
      observer.onException(exception);
      return undefined;
    }
  }

  function isClosed(): boolean {
    return connection.readyState === CLOSED;
  }

  function close(): void {
    connection.readyState = CLOSED;
    connection.attempt?.abort();
    clearTimeout(wait?.timer);
    inbox.clear();
    page?.stop();
    signal?.removeEventListener('abort', close);
  }

  if (signal?.aborted) {
    close();
  } else {
    signal?.addEventListener('abort', close);
    establish();
  }
  return connection;
}
