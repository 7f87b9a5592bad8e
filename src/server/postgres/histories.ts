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
import { CALL_WEIGHT, type Job } from './operations.js';
import { joinWatches, relayTo } from './relay.js';

/** The events that go in one operation, and their entries once they are stored, by key. */
interface Append {
  texts: Map<string, string[]>;
  stored: Promise<Map<string, Entry[]>>;
}

type Heads = Record<string, [previousId: string, newestId: string, disconnectedAt: number]>;

/** What an event costs PostgreSQL besides its text, as if in bytes. */
const EVENT_WEIGHT = 256;

const appends = new WeakMap<Job, Append>();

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
  /** Only calls with the same limits share an operation. */
  const terms = Object.values(limits).join();

  /** A history that is watched must last until its next check. */
  const lifeOf = (key: string): number => (here.has(key) ? hold : ttl);

  function startAppend(life: number, signature: string): Job {
    const job = calls.enqueue(
      { name: 'append', follows_outbox: true, keys: [], texts: [], ...limits, life },
      signature,
    );
    const texts = new Map<string, string[]>();
    // If the reply is lost, the change log tells the watchers what was stored.
    const stored = job.result.then((heads) => {
      const entriesByKey = new Map<string, Entry[]>();
      for (const [key, list] of texts) {
        const [previousId, newestId, disconnectedAt] = (heads as Heads)[key]!;
        const entries = entriesOf(previousId, list, newestId);
        entriesByKey.set(key, entries);
        here.tell(key, { kind: 'appended', entries, disconnectedAt });
      }
      return entriesByKey;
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
      const life = lifeOf(key);
      const signature = `append ${terms} ${life}`;
      let job = calls.findJoinable(signature);
      if (!job || job.weight + text.length > CALL_WEIGHT) job = startAppend(life, signature);
      job.operation.keys!.push(key);
      job.operation.texts!.push(toBase64(text));
      job.weight += text.length + EVENT_WEIGHT;

      const { texts, stored } = appends.get(job)!;
      if (!texts.has(key)) texts.set(key, []);
      const index = texts.get(key)!.push(text) - 1;
      return (await stored).get(key)![index]!.id;
    },

    open(name) {
      const key = keyOfChannel(name);
      const life = lifeOf(key);
      const signature = `open ${terms} ${life} ${key}`;
      const job =
        calls.findJoinable(signature) ??
        calls.enqueue({ name: 'open', follows_outbox: true, key, ...limits, life }, signature);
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
