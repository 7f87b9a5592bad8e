import timers from 'node:timers';

// Taken at load, so that a test's fake timers do not hold requests up.
export const { clearTimeout, setImmediate, setTimeout } = timers;

/** Calls back once Node has read what has already arrived on its sockets. One immediate may come before that. */
export function afterPoll(callback: () => void): void {
  setImmediate(() => setImmediate(callback));
}
