import { whenSettled } from '../platform/scope.js';

/** For an exception of the app's that comes outside any request, so that nothing else would tell of it. */
export function logError(error: unknown): void {
  // eslint-disable-next-line no-console -- to rethrow would end the process
  console.error(error);
}

/** Calls the app's code so that neither a throw nor a rejection disturbs a stream. */
export function callSafely(callback: () => unknown): void {
  whenSettled(callback, () => {}, logError);
}
