import {
  entriesOf,
  LEAST_HOLD,
  TRACE_LIFE,
  UNKNOWN_CHANGE,
  type Change,
  type Entry,
  type Head,
  type HistoryStore,
  type Retention,
} from '../store/histories.js';
import type { Watchers } from '../store/watchers.js';
import type { Calls } from './calls.js';
import { keyOfChannel, toBase64, toBigint, toPage } from './encoding.js';
import { CALL_WEIGHT, ROW_WEIGHT, type Job, type Operation } from './operations.js';
import { joinWatches, relayTo } from './relay.js';

/** The events that go to one history in one operation. */
interface Append {
  texts: string[];
  stored: Promise<Entry[]>;
}

/** `here` has the watchers of this store's channels by key, whichever `Channel` or `Hub` they belong to. */
export function createPostgresHistories(
  calls: Calls,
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
  /** Only jobs with these limits are shared. */
  const appends = new WeakMap<Job, Append>();
  const opens = new WeakSet<Job>();

  /** A history that is watched must last until its next check. */
  const use = (name: string, key: string): Operation => ({
    name,
    key,
    follows_outbox: true,
    ...limits,
    life: here.has(key) ? hold : ttl,
  });

  function startAppend(key: string): Job {
    const job = calls.enqueue(Object.assign(use('append', key), { texts: [] }));
    const texts: string[] = [];
    // If the reply is lost, the change log tells the watchers what was stored.
    const stored = job.result.then((result) => {
      const [previousId, newestId, disconnectedAt] = result as [string, string, number];
      const entries = entriesOf(previousId, texts, newestId);
      here.tell(key, { kind: 'appended', entries, disconnectedAt });
      return entries;
    });
    appends.set(job, { texts, stored });
    return job;
  }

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
      const last = calls.lastUnsent(key);
      const job = last && appends.has(last) && last.weight < CALL_WEIGHT ? last : startAppend(key);
      const { texts, stored } = appends.get(job)!;
      const index = texts.push(text) - 1;
      job.operation.texts!.push(toBase64(text));
      job.weight += text.length + ROW_WEIGHT / 4;
      return (await stored)[index]!.id;
    },

    open(name) {
      const key = keyOfChannel(name);
      let job = calls.lastUnsent(key);
      if (job && opens.has(job)) Object.assign(job.operation, use('open', key));
      else opens.add((job = calls.enqueue(use('open', key))));
      return job.result as Promise<Head>;
    },

    check: (name) => calls.execute({ name: 'check', key: keyOfChannel(name), ...limits, life: hold }),
    read: async (name, after_sequence, count, is_live) =>
      toPage(await calls.execute({ name: 'read', key: keyOfChannel(name), after_sequence, count, is_live })),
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
