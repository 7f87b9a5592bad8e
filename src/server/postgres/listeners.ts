import type { ListenerStore } from '../store/listeners.js';
import { historyOfListener } from '../store/names.js';
import { Watchers } from '../store/watchers.js';
import type { Calls } from './calls.js';
import { fromBase64, keyOf, keyOfChannel, toBase64, toBigint } from './encoding.js';
import { joinWatches } from './relay.js';

const keyOfListener = (id: string): string => keyOfChannel(historyOfListener(id));

export function createPostgresListeners(calls: Calls): ListenerStore {
  const here = new Watchers<string>();

  return {
    async add(id, lease, limit) {
      const isAdded = await calls.execute<boolean>({
        name: 'addListener',
        key: keyOfListener(id),
        listener: toBase64(id),
        lease: toBigint(lease),
        max_count: toBigint(limit),
      });
      if (isAdded) here.tell('', id);
      return isAdded;
    },
    async renew(ids, lease) {
      const keys = ids.map(keyOfListener);
      const found = new Set(
        await calls.execute<string[]>({ name: 'renewListeners', keys, lease: toBigint(lease) }),
      );
      return ids.filter((_, index) => !found.has(keys[index]!));
    },
    has: (id) => calls.execute({ name: 'hasListener', key: keyOfListener(id) }),
    count: () => calls.execute({ name: 'countListeners' }),
    list: async (only_expired) =>
      (await calls.execute<string[]>({ name: 'listListeners', only_expired })).map(fromBase64),
    async remove(id, only_expired) {
      const wasThere = await calls.execute<boolean>({
        name: 'removeListener',
        key: keyOfListener(id),
        only_expired,
      });
      if (wasThere) here.tell('', id);
      return wasThere;
    },
    watch: (watcher) =>
      joinWatches(
        here.add('', watcher),
        calls.changeLog.watch(keyOf('listeners'), ({ detail }) => watcher(detail)),
      ).stop,
  };
}
