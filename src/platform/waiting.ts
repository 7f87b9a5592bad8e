import { scope } from './scope.js';

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Calls back once the event loop has served its I/O. */
export function afterThisTurn(callback: () => void): void {
  (scope.setImmediate ?? setTimeout)(callback);
}
