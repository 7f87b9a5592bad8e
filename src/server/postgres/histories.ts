import {
  LEAST_HOLD,
  TRACE_LIFE,
  UNKNOWN_CHANGE,
  type Change,
  type HistoryStore,
  type Retention,
} from '../store/histories.js';
import type { Watchers } from '../store/watchers.js';
import type { Calls } from './calls.js';
import { keyOfChannel, toBase64, toBigint } from './encoding.js';
import type { Appended } from './operations.js';
import type { Pages } from './pages.js';
import { joinWatches, relayTo } from './relay.js';

/** `here` has the watchers of this store's channels by key, whichever `Channel` or `Hub` they belong to. */
export function createPostgresHistories(
  calls: Calls,
  pages: Pages,
  here: Watchers<Change>,
  retention: Retention,
): HistoryStore {
  const hasTtl = retention.ttl !== Infinity;
  const ttl = toBigint(retention.ttl);
  const hold = Math.max(ttl, LEAST_HOLD);
  const limits = {
    max_count: toBigint(Math.floor(retention.count)),
    max_bytes: toBigint(Math.floor(retention.bytes)),
    ttl,
  };

  /** A history that is watched must last until its next check. */
  const lifeOf = (key: string): number => (here.has(key) ? hold : ttl);

  /** Runs an operation in its place among the appends, and has this process's watchers look at what it did. */
  async function change<Result>(name: string, key: string): Promise<Result> {
    const life = hasTtl ? hold : TRACE_LIFE;
    const result = await calls.execute<Result>({ name, key, follows_outbox: true, life });
    here.tell(key, UNKNOWN_CHANGE);
    return result;
  }

  const histories: HistoryStore = {
    maxCheckInterval: Math.min(hold, TRACE_LIFE) / 3,
    isPolled: true,

    async append(name, text) {
      const key = keyOfChannel(name);
      const texts = [toBase64(text)];
      const operation = { name: 'append', follows_outbox: true, key, texts, life: lifeOf(key), ...limits };
      // If the reply is lost, the change log tells the watchers what was stored.
      const { newestId: id, previousId, disconnectedAt } = await calls.execute<Appended>(operation);
      here.tell(key, { kind: 'appended', entries: [{ id, previousId, text }], disconnectedAt });
      return id;
    },

    open(name) {
      const key = keyOfChannel(name);
      return calls.execute({ name: 'open', follows_outbox: true, key, life: lifeOf(key), ...limits });
    },

    check: (name) => calls.execute({ name: 'check', key: keyOfChannel(name), ...limits, life: hold }),
    read: (name, after_sequence, count, is_live) =>
      pages.read({ name: 'read', key: keyOfChannel(name), after_sequence, count, is_live }),
    remove: (name) => change('remove', keyOfChannel(name)),
    disconnect: (name) => change('disconnect', keyOfChannel(name)),

    watch(name, watcher) {
      const key = keyOfChannel(name);
      const stopHere = here.add(key, watcher);
      const leave = (): void => {
        stopHere();
        if (hasTtl) calls.execute({ name: 'renew', key, life: ttl }).catch(() => {});
      };
      return joinWatches(leave, calls.changeLog.watch(key, relayTo(watcher, histories, name)));
    },
  };
  return histories;
}
