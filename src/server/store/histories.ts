import { readAmount, readPositive } from '../../options/validate.js';
import { idOf, sequenceOf, tagOf } from './ids.js';

/** One event of a history. */
export interface Entry {
  id: string;
  previousId: string;
  /** The encoded event, without its id. */
  text: string;
}

/** Where a history stands. */
export interface Head {
  /** `NO_HISTORY` if there is none. */
  newestId: string;
  /** A number that grows with each `disconnect`, such as the store's time. 0 if none is known. */
  disconnectedAt: number;
}

/** Consecutive entries, and where their history stood when they were read. */
export interface Page extends Head {
  entries: Entry[];
}

/** What a watcher is told. It may be late, lost or wrong: only what joins up with the store's answers counts. */
export type Change =
  | { kind: 'appended'; entries: Entry[]; disconnectedAt: number }
  | { kind: 'moved'; newestId: string }
  | { kind: 'unknown' };

export const UNKNOWN_CHANGE: Change = { kind: 'unknown' };

export interface Watch {
  /** Rejects if the store will not let this process listen. */
  ready?: Promise<void>;
  stop(): void;
}

/** What it takes to follow histories, by name. */
export interface HistoryReader {
  /** The most ms that a watcher may leave between two checks, lest the history expire or its end go unseen. */
  readonly maxCheckInterval: number;
  /** Whether watchers hear of changes only at a poll, so that a new subscriber must ask where a history stands. */
  readonly isPolled?: boolean;
  open(name: string): Promise<Head>;
  /** `open` for a watcher, which repeats it. */
  check(name: string): Promise<Head>;
  /**
   * Reads the first `count` entries that are kept after a sequence number. It may stop at `PAGE_BYTES`. A
   * read that `isLive` may also get entries that are past the limits, if the store still has them.
   */
  read(name: string, afterSequence: number, count: number, isLive?: boolean): Promise<Page>;
  /** A history's idle time counts from the end of its last watch. */
  watch(name: string, watcher: (change: Change) => void): Watch;
}

/**
 * Keeps the histories of channels. `append`, `open` and `check` begin one where there is none, so a watcher
 * always holds an id that tells it of any later loss. With no `ttl`, what `check` has begun lasts only for
 * `TRACE_LIFE`, unless one of the other two follows.
 */
export interface HistoryStore extends HistoryReader {
  /** Returns the new id. It must not be tried twice. */
  append(name: string, text: string): Promise<string>;
  /** Removes the history, but not its `disconnectedAt`. */
  remove(name: string): Promise<void>;
  /** Raises `disconnectedAt`, and returns it. */
  disconnect(name: string): Promise<number>;
}

/** How much of a history is kept, and for how many ms while it is idle. */
export interface Retention {
  count: number;
  bytes: number;
  ttl: number;
}

export const DAY = 24 * 60 * 60 * 1000;
/** How long, in ms, what is left of a deleted channel stays if it has no `ttl`. */
export const TRACE_LIFE = DAY;
/** In ms. In a shared store, a history that is watched lives at least this long, however short its `ttl`. */
export const LEAST_HOLD = 1000;

export const PAGE_ENTRIES = 1000;
export const PAGE_BYTES = 256 * 1024;

interface RetentionOptions {
  history?: number | null;
  historyBytes?: number | null;
  ttl?: number | null;
}

export function readRetention(options: RetentionOptions, defaultTtl: number): Retention {
  return {
    count: readAmount(options, 'history') ?? 1000,
    bytes: readAmount(options, 'historyBytes') ?? 16 * 1024 * 1024,
    ttl: readPositive(options, 'ttl') ?? defaultTtl,
  };
}

/** The entries that one write has added after `previousId`. They share the tag of the newest. */
export function entriesOf(previousId: string, texts: string[], newestId: string): Entry[] {
  const tag = tagOf(newestId)!;
  let sequence = sequenceOf(previousId);
  return texts.map((text): Entry => {
    const entry = { id: idOf(++sequence, tag), previousId, text };
    previousId = entry.id;
    return entry;
  });
}
