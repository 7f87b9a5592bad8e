import { randomToken } from '../../platform/random.js';
import type { StreamStore, StreamTerms } from './stream-store.js';

/**
 * One event of a history. An id is `<sequence number>-<random tag>`, and each entry names the id before
 * it. So an id from another history, or from a part of this one that was rolled back, leads nowhere.
 */
export interface Entry {
  id: string;
  previousId: string;
  /** The encoded event, without its id. */
  text: string;
}

/** A part of a history. */
export interface Page {
  /** Absent when the history does not go on from the id that was asked for. */
  entries?: Entry[];
  newestId: string;
}

/** How much of a history is kept, and for how many ms while it is idle. */
export interface Retention {
  count: number;
  bytes: number;
  ttl: number;
}

/** That a history has changed: by these entries, or so that this is its newest id. */
export type News = Entry[] | string;

export interface Watch {
  /** Rejects if the store will not let this process listen. */
  ready?: Promise<void>;
  stop(): void;
}

/** An operation waits for a store that is away until this aborts. With none, it waits on. */
export type Patience = { readonly aborted: boolean };

/** What it takes to follow histories, by name. */
export interface HistoryReader {
  /** The first and the last id that a reader can go on from. */
  open(name: string, patience?: Patience): Promise<{ oldestId: string; newestId: string }>;
  /** With no `afterId`, from the first entry that is kept. It never begins a history. */
  read(name: string, afterId: string | undefined, patience?: Patience): Promise<Page>;
  /** With no news, the watcher should look for itself. A history that is watched does not expire. */
  watch(name: string, watcher: (news?: News) => void): Watch;
}

/** Keeps the histories of channels. `open` and `append` begin one where there is none. */
export interface HistoryStore extends HistoryReader {
  /** Gives the new id. It is tried only once. */
  append(name: string, text: string): Promise<string>;
  remove(name: string, patience?: Patience): Promise<void>;
}

/** Keeps who is registered. Each listener has a lease, which runs out unless it is renewed. */
export interface ListenerStore {
  /** Gives false when there are `limit` already. */
  add(id: string, lease: number, limit: number): Promise<boolean>;
  /** Gives those of `ids` that are no longer there. */
  renew(ids: string[], lease: number, patience?: Patience): Promise<string[]>;
  has(id: string): Promise<boolean>;
  count(patience?: Patience): Promise<number>;
  list(onlyExpired?: boolean, patience?: Patience): Promise<string[]>;
  /** Removes a listener and its history. Gives whether it was there. */
  remove(id: string, onlyExpired?: boolean, patience?: Patience): Promise<boolean>;
  /** Hears which listener came or went, or with no id, that any may have. */
  watch(watcher: (id?: string) => void): () => void;
}

/** Where channels and registries keep their state: a `RedisStore`, or by default this process's memory. */
export interface Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore: true;
  /** @internal */
  histories(retention: Retention): HistoryStore;
  /** @internal */
  readonly listeners: ListenerStore;
  /** @internal */
  streams(terms: StreamTerms): StreamStore;
}

/** The newest id where there is no history. It leads nowhere. */
export const NO_HISTORY = '0-0';

export const NO_PATIENCE: Patience = { aborted: true };

/** For a call that the app awaits, perhaps in a request. */
export function somePatience(): Patience {
  return patienceFor(10000);
}

export function patienceFor(milliseconds: number): Patience {
  const deadline = Date.now() + milliseconds;
  return {
    get aborted() {
      return Date.now() > deadline;
    },
  };
}

/** A page ends at whichever of these it reaches first. */
export const PAGE_ENTRIES = 1000;
export const PAGE_BYTES = 256 * 1024;

export function newTag(): string {
  return randomToken().slice(0, 12);
}

/** NaN for an id that is malformed. */
export function sequenceOf(id: string): number {
  return Number(/^(\d{1,15})-[\da-f]+$/.exec(id)?.[1]);
}

/** Redis stores half of a surrogate pair as U+FFFD, so two users' names could become one. */
export function isWellFormed(name: string): boolean {
  return !/\p{Surrogate}/u.test(name);
}

export function historyOfListener(id: string): string {
  return `listener:${id}`;
}
