import { within } from '../../platform/waiting.js';
import {
  newTag,
  NO_HISTORY,
  NO_PATIENCE,
  PAGE_BYTES,
  sequenceOf,
  type News,
  type Patience,
} from '../store/store.js';
import {
  endingEntry,
  endingOf,
  startIdOf,
  tagOf,
  type StreamStore,
  type StreamTerms,
} from '../store/stream-store.js';
import type { Ring } from './bell.js';
import type { Operation } from './calls.js';
import { redisError } from './failures.js';
import { sequenceAfter, toEntry, toNews, type Row } from './histories.js';
import { toWhole, type Redis } from './redis.js';
import { StreamBell } from './stream-bell.js';

const topicOf = (key: string): string => `stream:${key}`;

export function createRedisStreams({ calls, bell, patrol }: Redis, terms: StreamTerms): StreamStore {
  const [leaseTimeout, ttl] = [toWhole(Math.ceil(terms.leaseTimeout)), toWhole(Math.ceil(terms.ttl))];

  const streamBell = new StreamBell(bell);

  /** Every operation may run twice. None waits for longer than a lease, after which a stream is lost anyway. */
  function ask<Result>(operation: Operation, patience?: Patience): Promise<Result> {
    const lease = { aborted: false };
    const limited = patience ? shorterOf(lease, patience) : lease;
    return within(calls.untilAnswered<Result>(operation, limited), leaseTimeout, () => {
      lease.aborted = true;
      return redisError(new Error(`No reply came within leaseTimeout (${leaseTimeout} ms)`));
    });
  }

  const look = (key: string, patience?: Patience): Promise<string> =>
    ask({ name: 'lookAtStream', topic: topicOf(key) }, patience);

  async function cancel(key: string, isRemoval: boolean): Promise<boolean> {
    const topic = topicOf(key);
    const endingId = await ask<string | false>({
      name: 'cancelStream',
      topic,
      values: [newTag(), isRemoval],
    });
    // Even with no id: an earlier try may have cancelled it, and lost its reply.
    streamBell.ringEnd(topic, endingId ? [endingId] : undefined);
    return !!endingId;
  }

  return {
    claim: (key, tag) => ask({ name: 'claimStream', topic: topicOf(key), values: [tag, leaseTimeout, ttl] }),

    async append(key, previousId, texts, ending) {
      const topic = topicOf(key);
      const weight = texts.reduce((sum, { length }) => sum + length, 0);
      const values = [previousId, texts, ending ?? false];
      const newestId = await ask<string>({ name: 'appendToStream', topic, values, weight });

      const lastId = `${sequenceOf(previousId) + texts.length}-${tagOf(previousId)}`;
      const isStored = lastId === (endingOf(newestId) ? endingEntry(newestId).previousId : newestId);
      if (isStored && texts.length) streamBell.ring(topic, [lastId, previousId, texts]);
      if (newestId !== lastId) streamBell.ring(topic, [newestId]);
      return newestId;
    },

    cancel: (key) => cancel(key, false),
    remove: async (key) => void (await cancel(key, true)),

    async open(key, patience) {
      const newestId = await look(key, patience);
      return { oldestId: newestId === NO_HISTORY ? NO_HISTORY : startIdOf(newestId), newestId };
    },

    async read(key, afterId, patience) {
      const [newestId, ...rows] = await ask<[string, ...Row[]]>(
        { name: 'readStream', topic: topicOf(key), values: [sequenceAfter(afterId)], weight: PAGE_BYTES / 8 },
        patience,
      );
      const entries = rows.map(toEntry);
      const ending = endingOf(newestId) && endingEntry(newestId);
      if (ending && ending.previousId === (entries.at(-1)?.id ?? afterId)) entries.push(ending);
      const goesOn = afterId === undefined || afterId === newestId || entries[0]?.previousId === afterId;
      return goesOn && newestId !== NO_HISTORY ? { entries, newestId } : { newestId };
    },

    watch(key, watcher) {
      const watch = streamBell.watch(topicOf(key), (ring) => watcher(ring && toStreamNews(ring)));
      // Nothing else would notice that a lease has run out.
      const visit = (): Promise<void> => look(key, NO_PATIENCE).then(watcher, () => watcher());
      const endVisits = patrol.add(visit, leaseTimeout / 2);
      return {
        ready: watch.ready,
        stop() {
          watch.stop();
          endVisits();
        },
      };
    },

    watchEnd: (key, watcher) => streamBell.watchEnd(topicOf(key), (ring) => watcher(ring?.[0])),
  };
}

function shorterOf(one: Patience, other: Patience): Patience {
  return {
    get aborted() {
      return one.aborted || other.aborted;
    },
  };
}

function toStreamNews(ring: Ring): News {
  return endingOf(ring[0]) ? [endingEntry(ring[0])] : toNews(ring);
}
