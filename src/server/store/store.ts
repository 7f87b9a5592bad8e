import { randomToken } from '../../platform/random.js';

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

export interface HistoryLimits {
  count: number;
  bytes: number;
}

/** Hears that a history has grown: by this entry, up to this id, or with neither, perhaps. */
export type HistoryWatcher = (news?: Entry | string) => void;

/** Keeps the histories of channels, by name. */
export interface HistoryStore {
  /** Gives the new id. It is tried only once. */
  append(name: string, text: string, limits: HistoryLimits): Promise<string>;
  /** The first and the last id that a reader can go on from. It begins a history where there is none. */
  span(name: string): Promise<{ oldestId: string; newestId: string }>;
  read(name: string, afterId: string): Promise<Page>;
  /** Gives the function that stops watching. */
  watch(name: string, watcher: HistoryWatcher): () => void;
}

/** Keeps who is registered. Each listener has a lease, which runs out unless it is renewed. */
export interface ListenerStore {
  /** Gives false when there are `limit` already. */
  add(id: string, lease: number, limit: number): Promise<boolean>;
  /** Gives those of `ids` that are no longer there. */
  renew(ids: string[], lease: number): Promise<string[]>;
  has(id: string): Promise<boolean>;
  count(): Promise<number>;
  list(onlyExpired?: boolean): Promise<string[]>;
  /** Removes a listener and its history. Gives whether it was there. */
  remove(id: string, onlyExpired?: boolean): Promise<boolean>;
  /** Hears which listener came or went, or with no id, that any may have. */
  watch(watcher: (id?: string) => void): () => void;
}

/** Where channels and registries keep their state: a `RedisStore`, or by default this process's memory. */
export interface Store {
  /** Marks it as a store. The rest of a store is not public. */
  readonly isStore: true;
  /** @internal */
  readonly histories: HistoryStore;
  /** @internal */
  readonly listeners: ListenerStore;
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

export function historyOfListener(id: string): string {
  return `listener:${id}`;
}
