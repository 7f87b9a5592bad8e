import { createMemoryListeners } from '../../../../src/server/memory/listeners.js';
import { createMemoryStreams } from '../../../../src/server/memory/streams.js';
import { seededRandom } from '../../../faults/proxy.js';
import { createBackend } from './backend.js';
import { Histories } from './histories.js';
import { Link } from './link.js';
import { Notifications, Polls } from './news.js';

/** In ms. Every other process lags far behind the steps. */
const POLL_INTERVALS = [50, 300];

/** A world for the model test whose store is as slow as the steps say, and can go back. It needs virtual time. */
export function simulatedWorld({ seed = 0, isPolled }) {
  const random = seededRandom(Math.imul(seed + 1, 0x85ebca6b));
  /** The `Notifications` or `Polls` of each process. */
  const audience = [];
  const histories = new Histories((name) => audience.some(({ watchers }) => watchers.has(name)));
  const server = {
    histories,
    streams: createMemoryStreams({ ttl: Infinity }),
    listeners: createMemoryListeners((name) => histories.remove(name)),
    announce(topic, change, sender) {
      for (const news of audience) if (news !== sender) news.announce(topic, change);
    },
  };

  return {
    isShared: true,
    hasVirtualTime: true,
    save: () => histories.save(),
    rollBack() {
      histories.rollBack();
      for (const news of audience) news.reconnect();
    },
    join() {
      const link = new Link(random);
      const news = isPolled ? new Polls(link, POLL_INTERVALS[audience.length % 2]) : new Notifications(link);
      audience.push(news);

      function setOnline(isOnline) {
        link.isOnline = isOnline;
        if (isOnline) news.reconnect();
        else link.cut();
      }
      return {
        store: { isStore: true, backend: createBackend(server, link, news) },
        setOnline,
        setHearing: (isHearing) => (news.isHearing = isHearing),
        setMaxDelay: (maxDelay) => (link.maxDelay = maxDelay),
        slowestCallSince: (time) => link.slowestCallSince(time),
        stop() {
          link.isStopped = true;
          setOnline(false);
        },
      };
    },
  };
}
