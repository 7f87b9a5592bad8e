/** Keeps who is registered. Each listener has a lease, which runs out unless it is renewed. */
export interface ListenerStore {
  /** Returns false when there are `limit` already. */
  add(id: string, lease: number, limit: number): Promise<boolean>;
  /** Returns those of `ids` that are no longer there. */
  renew(ids: string[], lease: number): Promise<string[]>;
  has(id: string): Promise<boolean>;
  count(): Promise<number>;
  list(onlyExpired: boolean): Promise<string[]>;
  /** Removes a listener, and its history without a word to that history's watchers. Returns whether it was there. */
  remove(id: string, onlyExpired: boolean): Promise<boolean>;
  /** Hears which listener came or went, or with no id, that any may have. Returns the function that stops it. */
  watch(watcher: (id?: string) => void): () => void;
}
