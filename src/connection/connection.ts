import { works } from '../platform/scope.js';
import { originOf } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { networkError, type Exchange } from '../transport/transport.js';
import { startAttempt } from './attempt.js';
import { Inbox } from './inbox.js';
import { watchPage } from './page.js';
import { Reader } from './reader.js';
import { reconnectDelay, type Recovery } from './reconnect.js';
import type { Progress } from './request.js';
import type { Settings } from './settings.js';
import { startTimer, type Timer } from '../platform/timer.js';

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
/** How long a page that was frozen waits for its stream to go on. */
const THAW_PATIENCE = 1000;
/** The characters that may wait for delivery before the transport is paused. */
const MAX_BACKLOG = 128 * 1024;

export function connect(settings: Settings, observer: ConnectionObserver): Connection {
  const { signal, isEndMarker, onEvent, onComment, onEnd } = settings;
  const connection: Connection & Progress = {
    readyState: CONNECTING,
    lastEventId: settings.lastEventId,
    idParameter: settings.idParameter,
    hasOpened: false,
    isClosed,
    deliverNext,
    close,
  };
  const inbox = new Inbox(observer.onReady);
  let attempt: Exchange | undefined;
  /** Ends the running attempt early, if there is one. */
  let interrupt: ((error: EventSourceError, recovery: Recovery) => void) | undefined;
  /** Until the next attempt; or during one, until it is given up after a thaw. */
  let wait: Timer;
  let mayCutWaitShort = false;
  let backlog = 0;
  let failures = 0;

  function establish(): void {
    clearTimeout(wait);
    mayCutWaitShort = false;
    let openedAt = Infinity;
    let reader: Reader | undefined;

    function end(error: EventSourceError, recovery: Recovery): void {
      interrupt = undefined;
      clearTimeout(wait);
      attempt?.abort();
      const wasStable = Date.now() - openedAt >= STABLE_AFTER;
      inbox.add(() => {
        if (wasStable) failures = 0;
        reestablishOrFail(error, recovery);
      });
    }

    interrupt = end;
    attempt = startAttempt(settings, connection, {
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
        clearTimeout(wait);
        try {
          if (reader!.read(text)) {
            return end(new EventSourceError('too-large', 'The XHR response outgrew maxBufferSize.'), 'renew');
          }
        } catch (error) {
          return end(error as EventSourceError, 'fatal');
        }
        if (inbox.size() && (backlog += text.length) > MAX_BACKLOG) attempt!.pause();
      },
      onEnd: () => end(reader!.finish(true), 'retry'),
      onFailure(error, recovery) {
        reader?.finish(false);
        end(error, recovery);
      },
    });
    // `headers()` or a custom fetch may have closed the connection before there was an attempt to abort.
    if (isClosed()) attempt.abort();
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
    attempt?.abort(true);
    close();
    if (onEnd) guarded(onEnd);
    observer.onEnd?.();
  }

  function reestablishOrFail(error: EventSourceError, recovery: Recovery): void {
    if (recovery !== 'renew') failures++;
    const { serverRetry } = connection;
    const retryIn = guarded(() => reconnectDelay(settings, { error, recovery, failures, serverRetry }));
    if (isClosed()) return;

    if (retryIn === undefined) {
      close();
    } else {
      connection.readyState = CONNECTING;
      wait = startTimer(establish, retryIn);
      // A server that answered has not been out of reach, and may have asked for this wait.
      mayCutWaitShort = !error.status;
    }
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
      attempt?.resume();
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
    attempt?.abort();
    clearTimeout(wait);
    inbox.clear();
    stopWatchingPage?.();
    signal?.removeEventListener('abort', close);
  }

  function renew(): void {
    interrupt!(networkError('the page was suspended'), 'renew');
  }

  function cutWaitShort(): void {
    if (mayCutWaitShort) establish();
  }

  const stopWatchingPage = settings.reconnect
    ? watchPage({
        // Left running, the request would be aborted by the browser, which fails the connection.
        onSuspend: () => attempt?.abort(),
        onRestore: () => (interrupt ? renew() : cutWaitShort()),
        // Chromium's fetch may never deliver again. If it does, what it has held is not thrown away.
        onThaw() {
          if (!interrupt || settings.transport.name !== 'fetch') return;
          clearTimeout(wait);
          wait = startTimer(renew, THAW_PATIENCE);
        },
        onOnline: cutWaitShort,
      })
    : undefined;

  if (signal?.aborted) {
    close();
  } else {
    signal?.addEventListener('abort', close);
    establish();
  }
  return connection;
}
