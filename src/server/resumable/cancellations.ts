import type { Change, HistoryReader, Watch } from '../store/histories.js';
import { endingOf, tagOf } from '../store/ids.js';

/**
 * `delete()` cancels a stream and removes its events in one step. A reader that was behind then finds a gap
 * in the store, which would mean `lost`. Only the notification tells that it was a cancel, so this keeps it.
 */
export class Cancellations {
  /** The id of each cancelled stream's ending, by its tag, for as long as its key is watched. */
  private readonly endingIds = new Map<string | undefined, string>();
  /** The store, for the broker to read through. */
  readonly reader: HistoryReader;

  constructor(private readonly store: HistoryReader) {
    this.reader = { ...store, watch: (key, watcher) => this.watch(key, watcher) };
  }

  /** Returns the ending to send in place of this one. */
  correct(endingId: string): string {
    return (endingOf(endingId) === 'lost' && this.endingIds.get(tagOf(endingId))) || endingId;
  }

  private watch(key: string, watcher: (change: Change) => void): Watch {
    const heard: string[] = [];
    const watch = this.store.watch(key, (change) => {
      const id = change.kind === 'appended' && change.entries.at(-1)!.id;
      if (id && endingOf(id) === 'cancelled') {
        heard.push(id);
        this.endingIds.set(tagOf(id), id);
      }
      watcher(change);
    });
    return {
      ready: watch.ready,
      stop: () => {
        for (const id of heard) this.endingIds.delete(tagOf(id));
        watch.stop();
      },
    };
  }
}
