import {
  LEAST_HOLD,
  PAGE_BYTES,
  TRACE_LIFE,
  type HistoryStore,
  type Page,
  type Retention,
} from '../store/histories.js';
import { idOf, newTag, sequenceOf } from '../store/ids.js';
import { CALL_WEIGHT, type Calls, type Operation } from './calls.js';
import { toWhole, type RedisContext } from './context.js';
import { toChange } from './notification.js';

/** The events that go to one history in one call. They share a tag. */
interface Append extends Operation {
  /** The retention, as text. */
  terms: string;
  tag: string;
  texts: string[];
  weight: number;
  /** Resolves with the sequence number before the first. */
  stored: Promise<number>;
}

/** What an event costs Redis besides its text, as if in bytes. */
const ENTRY_WEIGHT = 512;

export const topicOfChannel = (name: string): string => `channel:${name}`;

export function createRedisHistories(
  { adapter, calls, pubSub }: RedisContext,
  retention: Retention,
): HistoryStore {
  const ttl = retention.ttl === Infinity ? 0 : toWhole(Math.ceil(retention.ttl));
  const hold = ttl && Math.max(ttl, LEAST_HOLD);
  // The newest entry always stays, because other processes have yet to read it.
  const limits = [Math.max(toWhole(retention.count), 1), toWhole(retention.bytes)];
  const terms = [...limits, ttl].join();

  /** A history that is watched must last until its next check. */
  const lifeOf = (topic: string): number => (pubSub.isWatched(topic) ? hold : ttl);

  function startAppend(topic: string): Append {
    // A new tag each time: after a rollback, the same sequence number is a different event.
    const [tag, texts] = [newTag(), [] as string[]];
    const values = [tag, texts, ...limits, lifeOf(topic), adapter.resends && calls.nextSerial()];
    const append = { name: 'append', topic, values, isOrdered: true, terms, tag, texts, weight: 0 } as Append;
    append.stored = calls.execute<[string, number]>(append).then(
      ([previousId, disconnectedAt]) => {
        const sequence = sequenceOf(previousId);
        pubSub.notifyHere(topic, [idOf(sequence + texts.length, tag), previousId, texts, disconnectedAt]);
        return sequence;
      },
      (error) => {
        // The events may have been stored all the same.
        pubSub.notifyHere(topic);
        throw error;
      },
    );
    return append;
  }

  /** Runs an operation in its place among the appends, and has this process's watchers look at what it did. */
  async function change<Result>(operation: string, name: string): Promise<Result> {
    const topic = topicOfChannel(name);
    const values = [hold || TRACE_LIFE];
    const result = await calls.attempt<Result>({ name: operation, topic, values, isOrdered: true });
    pubSub.notifyHere(topic);
    return result;
  }

  return {
    maxCheckInterval: ttl ? ttl / 3 : Infinity,

    async append(name, text) {
      const topic = topicOfChannel(name);
      const last = calls.lastUnsealed(topic) as Append | undefined;
      const append = last?.terms === terms && last.weight < CALL_WEIGHT ? last : startAppend(topic);
      const count = append.texts.push(text);
      append.weight += text.length + ENTRY_WEIGHT;
      return idOf((await append.stored) + count, append.tag);
    },

    open(name) {
      const topic = topicOfChannel(name);
      // What is published from now on must come after the position that this returns.
      const last = calls.lastUnsealed(topic);
      if (last) last.isSealed = true;
      return calls.attempt({ name: 'open', topic, values: [newTag(), lifeOf(topic)] });
    },

    check: (name) => calls.attempt({ name: 'check', topic: topicOfChannel(name), values: [newTag(), hold] }),
    read: (name, afterSequence, count) => readPage(calls, 'read', topicOfChannel(name), afterSequence, count),
    remove: (name) => change('remove', name),
    disconnect: (name) => change('disconnect', name),

    watch(name, watcher) {
      const topic = topicOfChannel(name);
      const watch = pubSub.watch(topic, (notification) => watcher(toChange(notification)));
      return {
        ready: watch.ready,
        stop() {
          watch.stop();
          if (ttl) calls.attempt({ name: 'renew', topic, values: [ttl] }).catch(() => {});
        },
      };
    },
  };
}

type Row = [id: string, previousId: string, text: string];

export async function readPage(
  calls: Calls,
  operation: string,
  topic: string,
  afterSequence: number,
  count: number,
): Promise<Page> {
  const [newestId, disconnectedAt, ...rows] = await calls.attempt<[string, number, ...Row[]]>({
    name: operation,
    topic,
    values: [afterSequence, count],
    weight: PAGE_BYTES / 8,
  });
  return {
    newestId,
    disconnectedAt,
    entries: rows.map(([id, previousId, text]) => ({ id, previousId, text })),
  };
}
