import { entriesOf, UNKNOWN_CHANGE, type Change, type Head } from '../store/histories.js';
import { endingOf, idAfter, sequenceOf, tagOf } from '../store/ids.js';
import { endingChange, withEnding, type StreamStore, type StreamTerms } from '../store/streams.js';
import type { Watchers } from '../store/watchers.js';
import type { Calls } from './calls.js';
import { keyOf, toBase64, toBigint } from './encoding.js';
import type { Pages } from './pages.js';
import { joinWatches, relayTo } from './relay.js';

const keyOfStream = (name: string): string => keyOf(`stream:${name}`);

/** `here` has the readers and the producers of this store's streams, by key. */
export function createPostgresStreams(
  calls: Calls,
  pages: Pages,
  here: Watchers<Change>,
  terms: StreamTerms,
): StreamStore {
  const [lease, ttl] = [toBigint(terms.leaseTimeout), toBigint(terms.ttl)];

  async function check(name: string): Promise<Head> {
    return {
      newestId: await calls.execute({ name: 'checkStream', key: keyOfStream(name) }),
      disconnectedAt: 0,
    };
  }

  async function cancel(name: string, key: string, tag: string): Promise<boolean> {
    const endingId = await calls.execute<string | false>({ name, key, tag });
    here.tell(key, endingId ? endingChange(endingId) : UNKNOWN_CHANGE);
    return !!endingId;
  }

  const streams: StreamStore = {
    // Nothing else would notice that a lease has run out.
    maxCheckInterval: terms.leaseTimeout / 2,
    open: check,
    check,
    claim: (name, tag) => calls.execute({ name: 'claimStream', key: keyOfStream(name), tag, lease, ttl }),

    async append(name, previousId, texts, ending) {
      const key = keyOfStream(name);
      const newestId = await calls.execute<string>({
        name: 'appendToStream',
        key,
        tag: tagOf(previousId),
        after_sequence: sequenceOf(previousId),
        texts: texts.map(toBase64),
        ending,
      });

      const lastId = idAfter(previousId, texts.length);
      const isStored = lastId === (endingOf(newestId) ? idAfter(newestId, -1) : newestId);
      if (isStored && texts.length)
        here.tell(key, {
          kind: 'appended',
          entries: entriesOf(previousId, texts, lastId),
          disconnectedAt: 0,
        });
      if (newestId !== lastId) here.tell(key, endingOf(newestId) ? endingChange(newestId) : UNKNOWN_CHANGE);
      return newestId;
    },

    cancel: (name, tag) => cancel('cancelStream', keyOfStream(name), tag),
    remove: async (name, tag) => void (await cancel('removeStream', keyOfStream(name), tag)),

    async read(name, after_sequence, count) {
      const operation = { name: 'readStream', key: keyOfStream(name), after_sequence, count };
      return withEnding(await pages.read(operation), after_sequence);
    },

    watch(name, watcher) {
      const [key, relay] = [keyOfStream(name), relayTo(watcher, streams, name)];
      const elsewhere = calls.changeLog.watch(key, (notification) =>
        notification.detail ? watcher(endingChange(notification.detail)) : relay(notification),
      );
      return joinWatches(here.add(key, watcher), elsewhere);
    },

    watchEnd(name, watcher) {
      const key = keyOfStream(name);
      const stopHere = here.add(key, (change) => {
        const id = change.kind === 'appended' ? change.entries.at(-1)!.id : undefined;
        if (!id || endingOf(id)) watcher(id);
      });
      return joinWatches(
        stopHere,
        calls.changeLog.watch(key, ({ detail }) => watcher(detail)),
      );
    },
  };
  return streams;
}
