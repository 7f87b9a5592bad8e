import { scope } from '../platform/scope.js';
import { startTimer, type Timer } from '../platform/timer.js';
import type { EventSourceError } from '../protocol/error.js';
import { networkError, requestError } from '../transport/transport.js';
import type { Attempt } from './attempt.js';
import { watchPage, type PageHandlers } from './page.js';
import type { Recovery } from './reconnect.js';
import type { Settings } from './settings.js';

/** How long, in ms, a page that was frozen waits for its stream to go on. */
const THAW_TIMEOUT = 1000;

/** Keeps a connection in step with what happens to its page. */
export interface PageGuard {
  /** Whether the page may be on its way out, which is then why a request fails. */
  isLeaving?: boolean;
  /** The attempt has moved on, with text or with its end. */
  reset(): void;
  stop(): void;
}

/** What a guard needs of its connection. */
export interface Guarded {
  /** The attempt that is under way, if any. */
  attempt?: Attempt;
  /** Ends that attempt. */
  end(error: EventSourceError, recovery: Recovery): void;
  /** Starts the next attempt early, if only the network has held it up. */
  cutWaitShort(): void;
}

export function guardPage({ url, transport }: Settings, connection: Guarded): PageGuard | undefined {
  let thawDeadline: Timer;
  const renew = (): void => connection.end(networkError('the page was suspended'), 'renew');

  const handlers: PageHandlers = {
    // In the back-forward cache the browser would abort the request, which fails the connection.
    pagehide: (event) => event.persisted && connection.attempt?.abort(),
    pageshow: (event) => event.persisted && (connection.attempt ? renew() : connection.cutWaitShort()),
    // After a freeze, Chromium's fetch may never deliver again. If it does, what it has held is not thrown away.
    resume() {
      guard.reset();
      if (connection.attempt && transport.name === 'fetch') thawDeadline = startTimer(renew, THAW_TIMEOUT);
    },
    online: () => connection.cutWaitShort(),
    securitypolicyviolation({ blockedURI, disposition, effectiveDirective }) {
      // The browser may cut the URL down to its origin, and the query may have gained an id.
      const isOurs = connection.attempt?.isRequesting() && url.indexOf(blockedURI.split('?')[0]!) === 0;
      if (isOurs && effectiveDirective === 'connect-src' && disposition !== 'report')
        connection.end(requestError("the page's connect-src forbids it"), 'fatal');
    },
  };
  // Firefox cuts a page's fetches as soon as it starts to load another. The page may yet stay.
  if (/Firefox/.test(scope.navigator?.userAgent))
    handlers.beforeunload = () => (guard.isLeaving = !!connection.attempt);
  const stopWatching = watchPage(handlers);

  const guard: PageGuard = {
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
