import type { Change, Entry, HistoryReader, Page, Watch } from './histories.js';
import { endingOf, idAfter, sequenceOf, type Ending } from './ids.js';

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
 * Keeps resumable streams. Each is a history that is never trimmed, and whose last entry is its ending. So
 * its newest id tells all about it. Nothing but `claim` and `cancel` begins one, and every operation may be
 * tried twice.
 */
export interface StreamStore extends HistoryReader {
  /** Begins a stream with this tag, unless the key is taken. Returns the newest id of whichever is there. */
  claim(key: string, tag: string): Promise<string>;
  /**
   * Adds events after `previousId`, and then the ending, if any. It also shows that the producer is
   * alive. Returns the newest id: an ending other than the one given means that it came too late.
   */
  append(key: string, previousId: string, texts: string[], ending?: Ending): Promise<string>;
  /** Returns whether it was running. A second try with the same `tag` returns the same. */
  cancel(key: string, tag: string): Promise<boolean>;
  /** Cancels a stream, and removes it. */
  remove(key: string, tag: string): Promise<void>;
  /** For the producer: hears that its stream may have been ended by someone else. */
  watchEnd(key: string, watcher: (newestId?: string) => void): Watch;
}

function endingEntry(id: string): Entry {
  return { id, previousId: idAfter(id, -1), text: '' };
}

export function endingChange(id: string): Change {
  return { kind: 'appended', entries: [endingEntry(id)], disconnectedAt: 0 };
}

/** For a store that holds the ending as a state: adds it to the page that it follows. */
export function withEnding(page: Page, afterSequence: number): Page {
  const isEndingNext = sequenceOf(page.newestId) === afterSequence + page.entries.length + 1;
  if (endingOf(page.newestId) && isEndingNext) page.entries.push(endingEntry(page.newestId));
  return page;
}
