import { MAX_DELAY } from '../protocol/parser.js';
import { addAbortListener, removeAbortListener } from './abort.js';

export type Timer = ReturnType<typeof setTimeout> | undefined;

export function startTimer(callback: () => void, delay: number): Timer {
  return setTimeout(callback, Math.min(delay, MAX_DELAY));
}

/** Resolves after `delay` ms, or as soon as `signal` aborts. */
export function sleep(delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const timer = startTimer(wake, delay);
    addAbortListener(signal, wake);

    function wake(): void {
      clearTimeout(timer);
      removeAbortListener(signal, wake);
      resolve();
    }
  });
}
