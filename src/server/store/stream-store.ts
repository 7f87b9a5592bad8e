import { sequenceOf, type Entry, type HistoryReader, type Watch } from './store.js';

/** The ways that a resumable stream ends. Ids hold an index into this list, so its order is fixed. */
export const ENDINGS = ['done', 'failed', 'cancelled', 'lost'] as const;
export type Ending = (typeof ENDINGS)[number];

/** The state of a resumable stream. */
export type ResumableStreamState = 'running' | 'done' | 'failed' | 'cancelled' | 'lost';

/** In milliseconds. */
export interface StreamTerms {
  ttl: number;
  leaseTimeout: number;
}

/** How long, in ms, a key that is cancelled before it is started stays so. */
export const EARLY_CANCEL_LIFE = 60000;

/**
 * Keeps resumable streams. Each is a history that is never trimmed, whose ids all have one tag, and
 * whose last entry is its ending. So its newest id tells all about it. Nothing but `claim` and `cancel`
 * begins one.
 */
export interface StreamStore extends HistoryReader {
  /** Begins a stream with this tag, unless the key is taken. Gives the newest id of whichever is there. */
  claim(key: string, tag: string): Promise<string>;
  /**
   * Adds events after `previousId`, and then the ending, if any. It also shows that the producer is
   * alive. Gives the newest id: an ending other than the one given means that it came too late.
   */
  append(key: string, previousId: string, texts: string[], ending?: Ending): Promise<string>;
  /** Gives whether it was running. */
  cancel(key: string): Promise<boolean>;
  remove(key: string): Promise<void>;
  /** For the producer: hears that its stream may have been ended by someone else. */
  watchEnd(key: string, watcher: (newestId?: string) => void): Watch;
}

export function tagOf(id: string): string | undefined {
  return /^\d{1,15}-([\da-f]{12})(e[0-3])?$/.exec(id)?.[1];
}

export function startIdOf(id: string): string {
  return `0-${tagOf(id)}`;
}

/** An ending's id is the next in sequence, with `e` and the ending's index after the tag. */
export function endingIdAfter(id: string, ending: Ending): string {
  return `${sequenceOf(id) + 1}-${tagOf(id)}e${ENDINGS.indexOf(ending)}`;
}

export function endingOf(id: string): Ending | undefined {
  return id.length - id.indexOf('-') === 15 ? ENDINGS[Number(id.at(-1))] : undefined;
}

export function endingEntry(id: string): Entry {
  return { id, previousId: `${sequenceOf(id) - 1}-${tagOf(id)}`, text: '' };
}
