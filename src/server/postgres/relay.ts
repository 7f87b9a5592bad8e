import {
  PAGE_ENTRIES,
  UNKNOWN_CHANGE,
  type Change,
  type HistoryReader,
  type Watch,
} from '../store/histories.js';
import type { Notification } from './change-log.js';

/**
 * Returns a watcher of the change log that reads what was appended, and passes it on. Its reads all go in
 * one call, whereas the watchers' own would take turns.
 */
export function relayTo(
  watcher: (change: Change) => void,
  reader: Pick<HistoryReader, 'read'>,
  name: string,
): (notification: Notification) => void {
  return ({ afterSequence }) => {
    if (afterSequence === undefined) return watcher(UNKNOWN_CHANGE);
    reader.read(name, afterSequence, PAGE_ENTRIES, true).then(
      ({ entries, newestId, disconnectedAt }) => {
        if (entries.length) watcher({ kind: 'appended', entries, disconnectedAt });
        if (entries.at(-1)?.id !== newestId) watcher(UNKNOWN_CHANGE);
      },
      () => watcher(UNKNOWN_CHANGE),
    );
  };
}

/** One watch for two sources: what this process does, and the change log. */
export function joinWatches(stopHere: () => void, elsewhere: Watch): Watch {
  return {
    stop() {
      stopHere();
      elsewhere.stop();
    },
  };
}
