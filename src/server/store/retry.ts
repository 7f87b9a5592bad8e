import { sleep, startTimer } from '../../platform/timer.js';
import { EventSourceError } from '../../protocol/error.js';
import type { Backend } from './store.js';

/** How long, in ms, a call that the app awaits may take. */
export const REQUEST_DEADLINE = 10000;

export const RETRY_DELAY = 100;
const MAX_RETRY_DELAY = 500;

/** Retries while the store is unavailable, until the signal aborts. Node makes a signal only when it is read. */
export async function executeWithRetry<Result>(
  backend: Backend,
  attempt: () => Promise<Result>,
  until: { readonly signal: AbortSignal },
  onRetry?: (error: unknown) => void,
): Promise<Result> {
  for (let delay = RETRY_DELAY; ; delay = Math.min(1.2 * delay, MAX_RETRY_DELAY)) {
    try {
      return await attempt();
    } catch (error) {
      if (!backend.isTransient(error)) throw error;
      onRetry?.(error);
      await sleep(delay, until.signal);
      if (until.signal.aborted) throw error;
    }
  }
}

/** Runs one operation of a store, with retries. */
export type Retry = <Result>(attempt: () => Promise<Result>) => Promise<Result>;

/** Rejects after `timeout` ms, whether or not the store answers, and then ends the retries of `work`. */
export function withDeadline<Result>(
  backend: Backend,
  work: (retry: Retry) => Promise<Result>,
  timeout = REQUEST_DEADLINE,
  timeoutName = 'its deadline',
): Promise<Result> {
  const controller = new AbortController();
  let lastFailure: unknown;
  const retry: Retry = (attempt) =>
    executeWithRetry(backend, attempt, controller, (error) => (lastFailure = error));

  return new Promise((resolve, reject) => {
    const timer = startTimer(() => {
      const cause = (lastFailure ?? backend.availability?.error) as Error | undefined;
      const message = `The store did not answer within ${timeoutName} (${timeout} ms), so the call may or may not take effect.`;
      reject(new EventSourceError('network', cause ? `${message} ${cause.message}` : message, { cause }));
      controller.abort();
    }, timeout);
    void work(retry)
      .then(resolve, reject)
      .then(() => clearTimeout(timer));
  });
}
