import { MAX_DELAY } from '../protocol/parser.js';

export type Timer = ReturnType<typeof setTimeout> | undefined;

export function startTimer(callback: () => void, delay: number): Timer {
  return setTimeout(callback, Math.min(delay, MAX_DELAY));
}
