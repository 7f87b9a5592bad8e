import { scope } from '../platform/scope.js';
import { startTimer, type Timer } from '../platform/timer.js';
import type { EventSourceError } from '../protocol/error.js';
import { networkError } from '../transport/transport.js';
import type { Attempt } from './attempt.js';
import { watchPage, type PageHandlers } from './page.js';
import type { Ending } from './retry-policy.js';
import type { Settings } from './settings.js';

/** How long, in ms, a page that was frozen waits for its stream to go on. */
const THAW_TIMEOUT = 1000;
/** For how long, in ms, text that was on its way may still arrive from a request that the browser has cut. */
const CUT_LAG = 1000;

/** Keeps a connection in step with what happens to its page. */
export interface PageGuard {
  /** Whether the page may be on its way out, which is then why a request fails. */
  isLeaving?: boolean;
  /** The attempt has brought text. */
  onText(): void;
  /** The attempt has ended. */
  reset(): void;
  stop(): void;
}

/** What a guard needs of its connection. */
export interface Guarded {
  /** The attempt that is under way, if any. */
  attempt?: Attempt;
  /** Ends that attempt. */
  end(error: EventSourceError, ending: Ending): void;
  /** Goes on early, if only the network or the page has held it up. */
  cutWaitShort(): void;
}

export function guardPage(settings: Settings, connection: Guarded): PageGuard | undefined {
  const { transport, reconnect } = settings;
  // An answer that cannot be asked for again ends by itself, and is there when the user comes back.
  const isLeftToFinish = !reconnect && settings.isEndMarker;
  let leftAt = 0;
  let thawDeadline: Timer;
  const renew = (): void => connection.end(networkError('the page was suspended'), 'renewal');

  const handlers: PageHandlers = {
    // A page in the back-forward cache would keep its connection, of which a browser has six for a host.
    pagehide: (event) => event.persisted && !isLeftToFinish && connection.attempt?.abort(),
    pageshow(event) {
      if (!event.persisted) return;
      guard.reset();
      if (!connection.attempt) connection.cutWaitShort();
      else if (!isLeftToFinish) renew();
    },
    // After a freeze, Chromium's fetch may never deliver again. If it does, what it has held is not thrown away.
    resume() {
      guard.reset();
      if (reconnect && connection.attempt && transport.name === 'fetch')
        thawDeadline = startTimer(renew, THAW_TIMEOUT);
    },
    online() {
      connection.attempt?.checkClock();
      connection.cutWaitShort();
    },
    visibilitychange: () => connection.attempt?.checkClock(),
  };
  // Firefox and WebKit cut a page's requests as soon as they start to load another. The page may yet stay.
  if (!/Chrome/.test(scope.navigator?.userAgent)) {
    handlers.beforeunload = () => {
      guard.isLeaving = !!connection.attempt;
      leftAt = Date.now();
    };
  }
  const stopWatching = watchPage(handlers);

  const guard: PageGuard = {
    onText() {
      if (!guard.isLeaving || Date.now() - leftAt > CUT_LAG) guard.reset();
    },
    reset() {
      guard.isLeaving = false;
      clearTimeout(thawDeadline);
    },
    stop() {
      guard.reset();
      stopWatching!();
    },
  };
  return stopWatching && guard;
}
