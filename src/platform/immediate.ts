import { isWorkerd, optionalGlobal } from './scope.js';

/** Queues a callback for this turn of the event loop. */
export type SetImmediate = (callback: () => void) => unknown;

// Captured at load, so that a test's fake timers do not replace it.
const setImmediate = optionalGlobal('setImmediate');
const process = optionalGlobal('process');

/** The `setImmediate` of Node, Bun or Deno. Others' are no match for it, and in Electron's renderer it can stall. */
export function nodeSetImmediate(): SetImmediate | undefined {
  const isNode = process?.versions?.node && !isWorkerd && (process as { type?: string }).type !== 'renderer';
  return isNode ? setImmediate : undefined;
}
