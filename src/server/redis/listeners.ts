import { works } from '../../platform/scope.js';
import type { ListenerStore } from '../store/listeners.js';
import { historyOfListener } from '../store/names.js';
import type { Operation } from './calls.js';
import { toWhole, type RedisContext } from './context.js';
import { topicOfChannel } from './histories.js';

const TOPIC = 'listeners';

export function createRedisListeners({ calls, pubSub, layout }: RedisContext): ListenerStore {
  const keys: Operation['keys'] = [layout.listenersKey, layout.listenersKey];
  const operation = (name: string, ...values: unknown[]): Operation => ({ name, topic: TOPIC, keys, values });
  /** A message has a space after its news. */
  const newsOf = encodeURIComponent;

  return {
    async add(id, lease, limit) {
      const isAdded = await calls.execute<boolean>(
        operation('addListener', id, newsOf(id), Math.ceil(lease), toWhole(Math.ceil(limit))),
      );
      if (isAdded) pubSub.notifyHere(TOPIC, [newsOf(id)]);
      return isAdded;
    },
    async renew(ids, lease) {
      const found = await calls.attempt<boolean[]>(operation('renewListeners', ids, Math.ceil(lease)));
      return ids.filter((_, index) => !found[index]);
    },
    has: (id) => calls.attempt(operation('hasListener', id)),
    count: () => calls.attempt(operation('countListeners')),
    list: async (onlyExpired) =>
      (await calls.attempt<string[] | false>(operation('listListeners', onlyExpired))) || [],
    async remove(id, onlyExpired) {
      const outcome = await calls.attempt(operation('removeListener', id, newsOf(id), onlyExpired));
      if (outcome === 'removed') pubSub.notifyHere(TOPIC, [newsOf(id)]);
      const topic = topicOfChannel(historyOfListener(id));
      if (outcome !== 'kept') await calls.execute({ name: 'discard', topic });
      return outcome === 'removed';
    },
    watch(watcher) {
      const watch = pubSub.watch(TOPIC, (notification) => {
        const isId = notification && works(() => decodeURIComponent(notification[0]));
        watcher(isId ? decodeURIComponent(notification[0]) : undefined);
      });
      // The listener's own channel reports a failure.
      watch.ready?.catch(() => {});
      return watch.stop;
    },
  };
}
