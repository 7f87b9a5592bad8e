import type { Change, Head } from '../store/histories.js';
import { endingOf, idAfter, NO_HISTORY, tagOf } from '../store/ids.js';
import { endingChange, withEnding, type StreamStore, type StreamTerms } from '../store/streams.js';
import { toWhole, type RedisContext } from './context.js';
import { readPage } from './histories.js';
import { toChange, type Notification } from './notification.js';
import { StreamPubSub } from './stream-pub-sub.js';

const topicOf = (key: string): string => `stream:${key}`;

export function createRedisStreams({ calls, pubSub }: RedisContext, terms: StreamTerms): StreamStore {
  const [leaseTimeout, ttl] = [toWhole(Math.ceil(terms.leaseTimeout)), toWhole(Math.ceil(terms.ttl))];
  const streamPubSub = new StreamPubSub(pubSub);

  const open = async (key: string): Promise<Head> => ({
    newestId: await calls.attempt({ name: 'checkStream', topic: topicOf(key) }),
    disconnectedAt: 0,
  });

  /**
   * Another process deletes the stream, and Redis sends its `cancelled`, and then a reply that the stream is
   * gone. They come by two connections, and a reply that came first would mean `lost`.
   */
  async function afterNewsOfDelete<Reply extends Head>(reply: Reply): Promise<Reply> {
    if (reply.newestId === NO_HISTORY) await pubSub.catchUp();
    return reply;
  }

  async function cancel(key: string, tag: string, isRemoval: boolean): Promise<boolean> {
    const topic = topicOf(key);
    const endingId = await calls.attempt<string | false>({
      name: 'cancelStream',
      topic,
      values: [tag, isRemoval],
    });
    // Even with no id: an earlier try may have cancelled it, and lost its reply.
    streamPubSub.notifyOfEnd(topic, endingId ? [endingId] : undefined);
    return !!endingId;
  }

  return {
    // Nothing else would notice that a lease has run out.
    maxCheckInterval: leaseTimeout / 2,
    open,
    check: (key) => open(key).then(afterNewsOfDelete),
    claim: (key, tag) =>
      calls.attempt({ name: 'claimStream', topic: topicOf(key), values: [tag, leaseTimeout, ttl] }),

    async append(key, previousId, texts, ending) {
      const topic = topicOf(key);
      const weight = texts.reduce((sum, { length }) => sum + length, 0);
      const values = [previousId, texts, ending ?? false];
      const newestId = await calls.attempt<string>({ name: 'appendToStream', topic, values, weight });
      if (tagOf(newestId) !== tagOf(previousId)) await pubSub.catchUp();

      const lastId = idAfter(previousId, texts.length);
      const isStored = lastId === (endingOf(newestId) ? idAfter(newestId, -1) : newestId);
      if (isStored && texts.length) streamPubSub.notifyReaders(topic, [lastId, previousId, texts, 0]);
      if (newestId !== lastId) streamPubSub.notifyReaders(topic, [newestId]);
      return newestId;
    },

    cancel: (key, tag) => cancel(key, tag, false),
    remove: async (key, tag) => void (await cancel(key, tag, true)),

    read: async (key, afterSequence, count) =>
      withEnding(
        await readPage(calls, 'readStream', topicOf(key), afterSequence, count).then(afterNewsOfDelete),
        afterSequence,
      ),

    watch: (key, watcher) =>
      streamPubSub.watch(topicOf(key), (notification) => watcher(toStreamChange(notification))),
    watchEnd: (key, watcher) =>
      streamPubSub.watchEnd(topicOf(key), (notification) => watcher(notification?.[0])),
  };
}

function toStreamChange(notification: Notification | undefined): Change {
  if (!notification || !endingOf(notification[0])) return toChange(notification);
  return endingChange(notification[0]);
}
