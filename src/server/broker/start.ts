import { assertOption, readOption } from '../../options/validate.js';

/** The options of `subscribe`. */
export interface SubscribeOptions {
  /** Where a client with no id of its own begins: after a `position()`, or at `'start'`. Default: now. */
  after?: string | null;
  /** In place of `after`: such a client begins with the newest `last` events, or as many as are kept. */
  last?: number | null;
}

/** Where a subscriber begins in one channel. */
export type Start = { kind: 'after'; id: string } | { kind: 'last'; count: number };

export const NOW: Start = { kind: 'last', count: 0 };
const OLDEST: Start = { kind: 'last', count: Infinity };

export function after(id: string): Start {
  return { kind: 'after', id };
}

/** Returns undefined if the options give no start. */
export function readStart(given: SubscribeOptions | null | undefined): Start | undefined {
  // The position itself is an easy slip. An index, as `streams.forEach(subscribe)` passes, is not one.
  assertOption(typeof given !== 'string', 'options', 'be an object such as { after }');
  const id = readOption(given ?? {}, 'after', 'string');
  const count = given?.last;
  if (count == null) return id === 'start' ? OLDEST : id ? after(id) : undefined;

  assertOption(Number.isInteger(count) && count >= 0, 'last', 'be a whole number, 0 or more');
  assertOption(!id, 'last', 'not be given beside after');
  return { kind: 'last', count };
}
