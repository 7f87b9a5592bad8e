import type { Watch } from '../store/histories.js';
import { Watchers } from '../store/watchers.js';
import { END_TOPIC } from './lua/streams.js';
import type { Notification } from './notification.js';
import type { PubSub } from './pub-sub.js';

type Watcher = (notification?: Notification) => void;

/**
 * Pub/Sub for resumable streams. Most are read in the process that produces them. Such a reader
 * subscribes to nothing, or Redis would send each event back: the producer passes on all there is to hear.
 */
export class StreamPubSub {
  /** For each topic that is produced here, what to do when it no longer is. */
  private readonly handovers = new Map<string, Set<() => void>>();
  private readonly nearby = new Watchers<Notification | undefined>();

  constructor(private readonly pubSub: PubSub) {}

  /** For a reader. */
  watch(topic: string, watcher: Watcher): Watch {
    const handovers = this.handovers.get(topic);
    if (!handovers) return this.pubSub.watch(topic, watcher);

    let stopHearing = this.nearby.add(topic, watcher);
    const subscribe = (): void => {
      stopHearing();
      const watch = this.pubSub.watch(topic, watcher);
      // The producer has reported a refusal already.
      watch.ready?.catch(() => {});
      stopHearing = watch.stop;
    };
    handovers.add(subscribe);
    return {
      stop() {
        handovers.delete(subscribe);
        stopHearing();
      },
    };
  }

  /** For the producer. */
  watchEnd(topic: string, watcher: Watcher): Watch {
    const handovers = new Set<() => void>();
    this.handovers.set(topic, handovers);
    const watch = this.pubSub.watch(END_TOPIC + topic, (notification) => {
      if (notification) this.nearby.tell(topic, notification);
      watcher(notification);
    });
    return {
      ready: watch.ready,
      stop: () => {
        // The key may have been deleted and started again.
        if (this.handovers.get(topic) === handovers) this.handovers.delete(topic);
        for (const subscribe of handovers) subscribe();
        watch.stop();
      },
    };
  }

  /** Tells this process's readers. */
  notifyReaders(topic: string, notification?: Notification): void {
    this.nearby.tell(topic, notification);
    this.pubSub.notifyHere(topic, notification);
  }

  /** Tells its readers and its producer. */
  notifyOfEnd(topic: string, notification?: Notification): void {
    this.notifyReaders(topic, notification);
    this.pubSub.notifyHere(END_TOPIC + topic, notification);
  }
}
