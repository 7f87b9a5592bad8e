import { assertOption, readOption } from '../../options/validate.js';
import { NO_HISTORY } from '../store/ids.js';
import type { Cursor } from './messages.js';

/** The options of `subscribe`. */
export interface SubscribeOptions {
  /** Where a client with no id of its own begins: after a `position()`, or at `'start'`. Default: now. */
  after?: string | null;
  /** In place of `after`: such a client begins with the newest `last` events, or as many as are kept. */
  last?: number | null;
}

/** Where a subscriber begins in one channel. */
export type Start = { kind: 'after'; id: string } | { kind: 'last'; count: number };

/** An id from a `Channel`, which names no channel. The one channel whose history has it resumes from it. */
export interface BareId {
  id: string;
  /** For each channel, whether it may be that one. */
  candidates: boolean[];
}

/** What one stream subscribes to, and where it begins. */
export interface SubscriptionPlan {
  names: string[];
  starts: Start[];
  cursor?: Cursor;
  bareId?: BareId;
  /** By name, where each channel stands, if the store has just said so. */
  newestIds?: Map<string, string>;
  /** Whether the stream stays open even if its request asks for a poll. */
  refusesPoll?: boolean;
}

export const NOW: Start = { kind: 'last', count: 0 };
const OLDEST: Start = { kind: 'last', count: Infinity };

export function after(id: string): Start {
  return { kind: 'after', id };
}

/** The positions that are known without the store. The others are `NO_HISTORY`, which leads to a gap. */
export function givenPositions({ starts }: SubscriptionPlan): string[] {
  return starts.map((start) => (start.kind === 'after' ? start.id : NO_HISTORY));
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
