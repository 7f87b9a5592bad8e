import { startTimer, type Timer } from '../platform/timer.js';
import type { EventSourceError } from '../protocol/error.js';
import { networkError, requestError } from '../transport/transport.js';
import type { Attempt } from './attempt.js';
import { watchPage } from './page.js';
import type { Recovery } from './reconnect.js';
import type { Settings } from './settings.js';

/** How long, in ms, a page that was frozen waits for its stream to go on. */
const THAW_PATIENCE = 1000;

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
  let patience: Timer;
  const renew = (): void => connection.end(networkError('the page was suspended'), 'renew');

  const stopWatching = watchPage({
    // Left running, the request would be aborted by the browser, which fails the connection.
    onSuspend: () => connection.attempt?.abort(),
    onRestore: () => (connection.attempt ? renew() : connection.cutWaitShort()),
    // Chromium's fetch may never deliver again. If it does, what it has held is not thrown away.
    onThaw() {
      guard.reset();
      if (connection.attempt && transport.name === 'fetch') patience = startTimer(renew, THAW_PATIENCE);
    },
    onOnline: connection.cutWaitShort,
    onLeave: () => (guard.isLeaving = !!connection.attempt),
    onViolation({ blockedURI, disposition, effectiveDirective }) {
      // The browser may cut the URL down to its origin, and the query may have gained an id.
      const isOurs = connection.attempt?.isRequesting() && url.indexOf(blockedURI.split('?')[0]!) === 0;
      if (isOurs && effectiveDirective === 'connect-src' && disposition !== 'report')
        connection.end(requestError("the page's connect-src forbids it"), 'fatal');
    },
  });

  const guard: PageGuard = {
    reset() {
      guard.isLeaving = false;
      clearTimeout(patience);
    },
    stop() {
      guard.reset();
      stopWatching!();
    },
  };
  return stopWatching && guard;
}
