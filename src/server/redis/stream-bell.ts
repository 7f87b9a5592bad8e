import type { Watch } from '../store/store.js';
import { Watchers } from '../store/watchers.js';
import type { Bell, Ring } from './bell.js';
import { END_TOPIC } from './lua/streams.js';

type Watcher = (ring?: Ring) => void;

/**
 * The bell, for resumable streams. Most are read in the process that produces them. Such a reader
 * subscribes to nothing, or Redis would send each event back: the producer passes on all there is to hear.
 */
export class StreamBell {
  /** For each topic that is produced here, what to do when it no longer is. */
  private readonly handovers = new Map<string, Set<() => void>>();
  private readonly nearby = new Watchers<Ring>();

  constructor(private readonly bell: Bell) {}

  /** For a reader. */
  watch(topic: string, watcher: Watcher): Watch {
    const handovers = this.handovers.get(topic);
    if (!handovers) return this.bell.watch(topic, watcher);

    let stopHearing = this.nearby.add(topic, watcher);
    const subscribe = (): void => {
      stopHearing();
      const watch = this.bell.watch(topic, watcher);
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
    const watch = this.bell.watch(END_TOPIC + topic, (ring) => {
      if (ring) this.nearby.tell(topic, ring);
      watcher(ring);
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
  ring(topic: string, ring?: Ring): void {
    this.nearby.tell(topic, ring);
    this.bell.ringHere(topic, ring);
  }

  /** Tells its readers and its producer. */
  ringEnd(topic: string, ring?: Ring): void {
    this.ring(topic, ring);
    this.bell.ringHere(END_TOPIC + topic, ring);
  }
}
