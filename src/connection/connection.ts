import { addAbortListener, removeAbortListener } from '../platform/abort.js';
import { startTimer, type Timer } from '../platform/timer.js';
import { originOf } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { POLL_COMMENT } from '../protocol/poll.js';
import { createAttempt, type Attempt } from './attempt.js';
import { describeRetry } from './debug.js';
import { Inbox, MAX_UNDELIVERED } from './inbox.js';
import { guardPage, type Guarded, type PageGuard } from './page-guard.js';
import { Polling } from './polling.js';
import { Reader } from './reader.js';
import type { EarlierAttempts } from './request.js';
import { Retries, type Ending } from './retry-policy.js';
import type { Settings } from './settings.js';
import { endOfStreamError } from './stream-end.js';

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
  /** Whether any attempt has opened. */
  hasOpened?: boolean;
  /** Whether it has closed because `maxReconnectAttempts` ran out. */
  hasGivenUp?: boolean;
  /** Makes at most one call to the observer. Returns how many more are waiting. */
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
  /** A block with no data held this text, which the standard ignores. */
  onIgnoredBlock?(text: string): void;
  /** `retryIn` is undefined when the connection has closed. */
  onError(error: EventSourceError, retryIn: number | undefined): void;
  /** The end marker has closed the connection. */
  onEnd?(): void;
  /** One of the callbacks in the options threw. */
  onException(exception: unknown): void;
}

/** An attempt that stays open this long has succeeded, even with no event. */
const STABLE_AFTER = 10000;
/** How long a page that seemed to be leaving waits before it repeats a GET, which does no harm if it is. */
const STAY_DELAY = 1000;
/** How long it waits before it reports a failure, or repeats any other request. The next page may be slow. */
const LONG_STAY_DELAY = 10000;

export function connect(settings: Settings, observer: ConnectionObserver): Connection {
  return new ServerConnection(settings, observer);
}

/** The processing model of HTML 9.2.3, with the options that Headwater adds to it. */
class ServerConnection implements Connection, EarlierAttempts, Guarded {
  readyState: ReadyState = CONNECTING;
  lastEventId: string | undefined;
  serverRetry: number | undefined;
  hasOpened: boolean | undefined;
  attempt: Attempt | undefined;
  private readonly retries: Retries;
  private readonly inbox: Inbox;
  private readonly page: PageGuard | undefined;
  private readonly polling: Polling | undefined;
  /** After an attempt: why it failed, if it did, what comes next, and the timer of that. */
  private wait: { timer: Timer; error?: EventSourceError; proceed(): void } | undefined;
  private openedAt = Infinity;
  private backlog = 0;
  private readonly onAbort = (): void => this.close();

  constructor(
    private readonly settings: Settings,
    private readonly observer: ConnectionObserver,
  ) {
    const { signal } = settings;
    this.lastEventId = settings.lastEventId;
    this.retries = new Retries(settings.reconnect);
    if (settings.polling) this.polling = new Polling(settings);
    this.inbox = new Inbox(observer);
    this.page = guardPage(settings, this);
    if (signal?.aborted) {
      this.close();
    } else {
      addAbortListener(signal, this.onAbort);
      this.establish();
    }
  }

  get hasGivenUp(): boolean {
    return this.retries.isExhausted;
  }

  deliverNext(): number {
    const { inbox } = this;
    const delivery = inbox.take();
    if (typeof delivery === 'object') this.dispatch(delivery);
    else if (delivery !== undefined) this.step(delivery);
    if (!inbox.size()) this.readOn();
    return inbox.size();
  }

  close(): void {
    this.readyState = CLOSED;
    this.attempt?.abort();
    clearTimeout(this.wait?.timer);
    this.inbox.clear();
    this.page?.stop();
    removeAbortListener(this.settings.signal, this.onAbort);
  }

  end(error: EventSourceError, ending: Ending): void {
    const { page } = this;
    const wasStable = Date.now() - this.openedAt >= STABLE_AFTER;
    const isLeaving = page?.isLeaving && error.kind === 'network';
    // With no attempt to come, the page need not keep alive a loop that its consumer has dropped.
    if (!this.settings.reconnect && !isLeaving) page?.stop();
    this.afterAttempt(() => {
      if (wasStable) this.retries.failures = 0;
      if (this.polling) this.polling.isBuffered = ending === 'held';
      if (ending === 'held') this.goOn(0, 'the stream is held back: polling');
      else if (isLeaving) this.waitForPage(error, ending);
      else this.reestablishOrFail(error, ending);
    });
  }

  cutWaitShort(): void {
    // A server that answered has not been out of reach, and may have asked for this wait.
    if (this.wait && !this.wait.error?.status) this.wait.proceed();
  }

  private establish(): void {
    const { observer, inbox, polling, lastEventId } = this;
    const settings = polling?.begin() ?? this.settings;
    const { onComment } = settings;
    const poll = settings.purpose === 'poll' ? polling : undefined;
    // An XHR holds its whole response, so it is replaced when that grows long.
    let room = settings.transport.name === 'xhr' && settings.reconnect ? settings.maxBufferSize : Infinity;
    this.openedAt = Infinity;
    let reader: Reader | undefined;

    const attempt = (this.attempt = createAttempt(settings, this, {
      onIdInQuery: (error) => inbox.add(() => observer.onError(error, 0)),
      onOpen: (head) => {
        this.openedAt = Date.now();
        inbox.add(() => this.announce(originOf(head.url || settings.url)));
        reader = new Reader(settings, this.lastEventId, inbox, {
          onRetry: (milliseconds) => (this.serverRetry = milliseconds),
          onComment:
            onComment && ((text) => (poll && text === POLL_COMMENT) || this.guarded(() => onComment(text))),
          onIgnoredBlock: observer.onIgnoredBlock?.bind(observer),
          onUnfinishedMarker: () => this.complete(),
        });
      },
      onText: (text) => {
        this.page?.onText();
        poll?.onText(text);
        try {
          reader!.read(text);
        } catch (error) {
          return this.end(error as EventSourceError, 'final');
        }
        if ((room -= text.length) < 0 && reader!.canBeReplaced())
          return this.end(
            new EventSourceError('too-large', 'The XHR response outgrew maxBufferSize.'),
            'renewal',
          );
        if (inbox.size() && (this.backlog += text.length) > MAX_UNDELIVERED) attempt.pause();
      },
      onEnd: () => {
        if (!poll?.onEnd())
          return this.end(reader?.finish(true) ?? endOfStreamError(false, settings), 'failure');
        this.afterAttempt(() => {
          this.retries.failures = 0;
          this.goOn(poll.rest(lastEventId, this.lastEventId), 'the poll ended');
        });
      },
      onFailure: (error, ending) => {
        reader?.finish(false);
        this.end(error, ending);
      },
    }));
    attempt.start();
  }

  /** Ends the attempt, and takes the next step once all that it brought has been delivered. */
  private afterAttempt(next: () => void): void {
    this.page?.reset();
    this.attempt?.abort();
    this.attempt = undefined;
    this.inbox.add(next);
  }

  /** Makes the next attempt with no event for the app, and if it can with no timer, which a hidden tab slows. */
  private goOn(delay: number, reason: string): void {
    this.settings.debug?.(reason);
    if (this.readyState === CLOSED) return;
    if (delay > 0) this.waitFor(delay);
    else this.establish();
  }

  private step(delivery: string | (() => void)): void {
    if (typeof delivery === 'function') return delivery();
    this.lastEventId = delivery;
    this.observer.onId?.(delivery);
  }

  private readOn(): void {
    this.backlog = 0;
    this.attempt?.resume();
  }

  private waitFor(delay: number, error?: EventSourceError, next = (): void => this.establish()): void {
    const proceed = (): void => {
      clearTimeout(timer);
      this.wait = undefined;
      next();
    };
    const timer = startTimer(proceed, delay);
    if (error) this.readyState = CONNECTING;
    this.wait = { timer, error, proceed };
  }

  /** The browser has cut the request for a page that is being left. That matters only if the page stays. */
  private waitForPage(error: EventSourceError, ending: Ending): void {
    const { reconnect, request } = this.settings;
    const fail = (): void => this.inbox.add(() => this.reestablishOrFail(error, ending));
    const isHarmless = reconnect && request.method === 'GET';
    this.waitFor(isHarmless ? STAY_DELAY : LONG_STAY_DELAY, error, reconnect ? undefined : fail);
  }

  /** HTML 9.2.3, "announce the connection". */
  private announce(origin: string): void {
    // To the app, a run of polls is one stream.
    if (this.readyState === OPEN) return;
    this.readyState = OPEN;
    this.hasOpened = true;
    this.retries.refusals = 0;
    this.observer.onOpen(origin);
  }

  private dispatch(event: StreamEvent): void {
    const { isEndMarker, onEvent } = this.settings;
    this.retries.failures = 0;
    // Until the stream has given an id, there is none to clear: the URL may hold the caller's own.
    if (event.id !== undefined) this.lastEventId = event.id;
    if (isEndMarker && this.guarded(() => isEndMarker(event))) return this.complete();
    if (onEvent) this.guarded(() => onEvent(event));
    if (this.readyState !== CLOSED) this.observer.onEvent(event);
  }

  private complete(): void {
    const { onEnd } = this.settings;
    this.attempt?.abort(true);
    this.close();
    if (onEnd) this.guarded(onEnd);
    this.observer.onEnd?.();
  }

  /** HTML 9.2.3, "reestablish the connection" or, where no attempt follows, "fail the connection". */
  private reestablishOrFail(error: EventSourceError, ending: Ending): void {
    const retryIn = this.guarded(() => this.retries.delayAfter(error, ending, this.serverRetry));
    this.settings.debug?.(describeRetry(error, retryIn));
    if (this.readyState === CLOSED) return;

    if (retryIn === undefined) this.close();
    else this.waitFor(retryIn, error);
    this.observer.onError(error, retryIn);
  }

  private guarded<Result>(callback: () => Result): Result | undefined {
    try {
      return callback();
    } catch (exception) {
      this.observer.onException(exception);
      return undefined;
    }
  }
}
