import { UNKNOWN_CHANGE } from '../../../../src/server/store/histories.js';
import { Watchers } from '../../../../src/server/store/watchers.js';

/**
 * The `Backend` of one process. Its calls reach `server` through `link`, and `news` tells it of other processes'
 * writes. Like the real stores, it tells its watchers of its own writes when their replies come.
 */
export function createBackend(server, link, news) {
  const here = new Watchers();

  /** `effect` returns `[result, change]`. */
  async function write(topic, effect) {
    const [result, change] = await link.call(async () => {
      const outcome = await effect();
      if (outcome[1]) server.announce(topic, outcome[1], news);
      return outcome;
    });
    if (change) here.tell(topic, change);
    return result;
  }

  /** What channels and resumable streams have in common. `open` and `read` run in the store. */
  function readerOf({ open, read, onUnwatch }) {
    const reader = {
      maxCheckInterval: Infinity,
      isPolled: news.isPolled,
      open: (name) => link.call(() => open(name)),
      check: (name) => link.call(() => open(name)),
      read: (name, afterSequence, count) => link.call(() => read(name, afterSequence, count)),
      watch(name, watcher) {
        const stopHere = here.add(name, watcher);
        const { ready, stop } = news.watch(name, watcher, reader.read);
        return { ready, stop: () => [stopHere, stop, onUnwatch].forEach((each) => each?.(name)) };
      },
    };
    return reader;
  }

  function histories(retention) {
    const { histories } = server;
    return {
      ...readerOf({
        open: (name) => histories.open(name, retention),
        read: (name, afterSequence, count) => histories.read(name, afterSequence, count, retention),
        onUnwatch: (name) => histories.touch(name),
      }),
      append: (name, text) =>
        write(name, () => {
          const change = histories.append(name, text, retention);
          return [change.entries[0].id, change];
        }),
      remove: (name) => write(name, () => [histories.remove(name), UNKNOWN_CHANGE]),
      disconnect: (name) => write(name, () => [histories.disconnect(name, retention), UNKNOWN_CHANGE]),
    };
  }

  /** No step cancels a stream, so a producer has nothing to hear. */
  function streams() {
    const { streams } = server;
    return {
      ...readerOf(streams),
      claim: (key, tag) => link.call(() => streams.claim(key, tag)),
      append: (key, ...values) =>
        write(key, async () => {
          const entries = [];
          const watch = streams.watch(key, (change) => entries.push(...change.entries));
          const newestId = await streams.append(key, ...values).finally(watch.stop);
          return [newestId, entries.length && { kind: 'appended', entries, disconnectedAt: 0 }];
        }),
      watchEnd: () => ({ stop() {} }),
    };
  }

  // No step removes a listener, so there is nothing to watch for either.
  const listeners = { watch: () => () => {} };
  for (const name of ['add', 'renew', 'has', 'count', 'list', 'remove'])
    listeners[name] = (...values) => link.call(() => server.listeners[name](...values));

  return {
    histories,
    streams,
    listeners,
    isTransient: ({ kind }) => kind === 'network' && !link.isStopped,
    poller: news.poller,
    availability: link.availability,
  };
}
