import {
  newTag,
  NO_HISTORY,
  NO_PATIENCE,
  PAGE_BYTES,
  sequenceOf,
  type Entry,
  type HistoryStore,
  type News,
  type Page,
  type Patience,
  type Retention,
} from '../store/store.js';
import type { Ring } from './bell.js';
import { CALL_WEIGHT, type Operation } from './calls.js';
import { wellFormed } from './layout.js';
import { LEAST_HOLD } from './lua/histories.js';
import { toWhole, type Redis } from './redis.js';

/** The events that go to one history in one call. They share a tag. */
interface Append extends Operation {
  /** The retention, as text. */
  terms: string;
  tag: string;
  texts: string[];
  weight: number;
  /** Gives the sequence number before the first. */
  stored: Promise<number>;
}

/** What an event costs Redis besides its text, as if in bytes. */
const ENTRY_WEIGHT = 512;

export const topicOfChannel = (name: string): string => `channel:${wellFormed(name)}`;

export function createRedisHistories(redis: Redis, retention: Retention): HistoryStore {
  const { adapter, calls, bell, patrol, ledger } = redis;
  const ttl = retention.ttl === Infinity ? 0 : toWhole(Math.ceil(retention.ttl));
  const hold = ttl && Math.max(ttl, LEAST_HOLD);
  // The newest entry always stays, because other processes have yet to read it.
  const maxCount = Math.max(toWhole(retention.count), 1);
  const limits = [maxCount, toWhole(retention.bytes)];
  const terms = [...limits, ttl].join();

  /** A history that is watched must last until the patrol comes by. */
  const lifeOf = (topic: string): number => (bell.isWatched(topic) ? hold : ttl);

  function startAppend(topic: string): Append {
    // A new tag each time: after a rollback, the same sequence number is a different event.
    const [tag, texts] = [newTag(), [] as string[]];
    const values = [tag, texts, ...limits, lifeOf(topic), adapter.resends && calls.nextSerial()];
    const append = { name: 'append', topic, values, isOrdered: true, terms, tag, texts, weight: 0 } as Append;
    append.lastValue = () => ledger.forecast(topic, maxCount, texts);
    append.stored = calls.once<string>(append).then(
      (previousId) => {
        const sequence = sequenceOf(previousId);
        const newestId = `${sequence + texts.length}-${tag}`;
        ledger.record(topic, maxCount, texts, previousId, newestId);
        bell.ringHere(topic, [newestId, previousId, texts]);
        return sequence;
      },
      (error) => {
        // The events may have been stored all the same.
        bell.ringHere(topic);
        throw error;
      },
    );
    return append;
  }

  return {
    async append(name, text) {
      const topic = topicOfChannel(name);
      const last = calls.lastUnsealed(topic) as Append | undefined;
      const append = last?.terms === terms && last.weight < CALL_WEIGHT ? last : startAppend(topic);
      const count = append.texts.push(text);
      append.weight += text.length + ENTRY_WEIGHT;
      return `${(await append.stored) + count}-${append.tag}`;
    },

    open(name, patience) {
      const topic = topicOfChannel(name);
      // What is published from now on must come after the position that this gives.
      const last = calls.lastUnsealed(topic);
      if (last) last.isSealed = true;
      return calls.untilAnswered({ name: 'open', topic, values: [newTag(), lifeOf(topic)] }, patience);
    },

    read: (name, afterId, patience) => readPage(redis, topicOfChannel(name), afterId, patience),

    async remove(name, patience) {
      await calls.untilAnswered({ name: 'remove', topic: topicOfChannel(name), isOrdered: true }, patience);
      bell.ringHere(topicOfChannel(name), [NO_HISTORY]);
    },

    watch(name, watcher) {
      const topic = topicOfChannel(name);
      const look = (life: number, least: number): Promise<string> =>
        calls.untilAnswered({ name: 'look', topic, values: [life, least] }, NO_PATIENCE);

      const watch = bell.watch(topic, (ring) => watcher(ring && toNews(ring)));
      const visit = (): Promise<void> => look(hold, hold * 0.9).then(watcher, () => watcher());
      const endVisits = patrol.add(visit, ttl ? Math.min(ttl, hold) / 3 : Infinity);
      return {
        ready: watch.ready,
        stop() {
          watch.stop();
          endVisits();
          // The history's idle time counts from now.
          if (ttl) look(ttl, ttl).catch(() => {});
        },
      };
    },
  };
}

/** An entry as the script gives it. */
export type Row = [id: string, previousId: string, text: string];

export function toEntry([id, previousId, text]: Row): Entry {
  return { id, previousId, text };
}

/** Where to read from. For a malformed id, that is past any end. */
export function sequenceAfter(id: string | undefined): number {
  return id === undefined ? 0 : sequenceOf(id) + 1 || Number.MAX_SAFE_INTEGER;
}

async function readPage(
  { calls }: Redis,
  topic: string,
  afterId: string | undefined,
  patience?: Patience,
): Promise<Page> {
  const [newestId, ...rows] = await calls.untilAnswered<[string, ...Row[]]>(
    { name: 'read', topic, values: [sequenceAfter(afterId)], weight: PAGE_BYTES / 8 },
    patience,
  );
  const goesOn = afterId === undefined || afterId === newestId || rows[0]?.[1] === afterId;
  if (!goesOn || newestId === NO_HISTORY) return { newestId };
  return { entries: rows.map(toEntry), newestId };
}

export function toNews([newestId, firstPreviousId, texts]: Ring): News {
  if (!texts) return newestId;
  const suffix = newestId.slice(newestId.indexOf('-'));
  let previousId = String(firstPreviousId);
  let sequence = sequenceOf(previousId);
  return texts.map((text): Entry => {
    const entry = { id: ++sequence + suffix, previousId, text };
    previousId = entry.id;
    return entry;
  });
}
