import { scope } from './scope.js';

/** Calls back once the event loop has served its I/O. */
export function afterThisTurn(callback: () => void): void {
  (scope.setImmediate ?? setTimeout)(callback);
}
