import { works } from '../../platform/scope.js';
import { historyOfListener, NO_PATIENCE, type ListenerStore } from '../store/store.js';
import type { Operation } from './calls.js';
import { topicOfChannel } from './histories.js';
import { toWhole, type Redis } from './redis.js';

const TOPIC = 'listeners';

export function createRedisListeners(redis: Redis): ListenerStore {
  const { calls, bell, patrol, layout } = redis;
  const keys: Operation['keys'] = [layout.listenersKey, layout.listenersKey];
  const operation = (name: string, ...values: unknown[]): Operation => ({ name, topic: TOPIC, keys, values });
  /** A message has a space after its news. An id that cannot be escaped was never issued. */
  const newsOf = (id: string): string => (works(() => encodeURIComponent(id)) ? encodeURIComponent(id) : '');

  const count: ListenerStore['count'] = (patience) =>
    calls.untilAnswered(operation('countListeners'), patience);

  return {
    async add(id, lease, limit) {
      const isAdded = await calls.once<boolean>(
        operation('addListener', id, newsOf(id), lease, toWhole(Math.ceil(limit))),
      );
      if (isAdded) bell.ringHere(TOPIC, [newsOf(id)]);
      return isAdded;
    },
    async renew(ids, lease, patience) {
      const found = await calls.untilAnswered<boolean[]>(operation('renewListeners', ids, lease), patience);
      return ids.filter((_, index) => !found[index]);
    },
    has: (id) => calls.untilAnswered(operation('hasListener', id)),
    count,
    list: async (onlyExpired, patience) =>
      (await calls.untilAnswered<string[] | false>(operation('listListeners', !!onlyExpired), patience)) ||
      [],
    async remove(id, onlyExpired, patience) {
      const outcome = await calls.untilAnswered(
        operation('removeListener', id, newsOf(id), !!onlyExpired),
        patience,
      );
      if (outcome === 'removed') bell.ringHere(TOPIC, [newsOf(id)]);
      const topic = topicOfChannel(historyOfListener(id));
      if (outcome !== 'kept') await calls.untilAnswered({ name: 'discard', topic }, patience);
      return outcome === 'removed';
    },
    watch(watcher) {
      /** The number at the last visit, unless a message has told of a change since. */
      let known: number | undefined;
      const watch = bell.watch(TOPIC, (ring) => {
        known = undefined;
        watcher(ring && works(() => decodeURIComponent(ring[0])) ? decodeURIComponent(ring[0]) : undefined);
      });
      // The listener's own channel reports a failure.
      watch.ready?.catch(() => {});
      const endVisits = patrol.add(async () => {
        const found = await count(NO_PATIENCE).catch(() => known);
        if (known !== undefined && found !== known) watcher();
        known = found;
      });
      return () => {
        watch.stop();
        endVisits();
      };
    },
  };
}
