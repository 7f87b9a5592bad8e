import type { Watch } from '../store/histories.js';
import { Watchers } from '../store/watchers.js';
import { fromBase64 } from './encoding.js';

/** How far the table `changes` has been read. Only SQL looks inside, and calls it a cursor. */
export type LogPosition = object;
export type ChangeRow = [key: string, afterSequence: number | null, detail: string | null];

/** What another process, or the outbox, has done to a key. With no field, it may be anything. */
export interface Notification {
  /** It has added events, or an ending, after this sequence number. */
  afterSequence?: number;
  /** The id of a listener, or of the ending of a stream that was removed. */
  detail?: string;
}

/**
 * Follows the table `changes`, which names each key that is written to. So a poll costs the same however many
 * keys are watched.
 */
export class ChangeLog {
  private readonly watchers = new Watchers<Notification>();
  private position: LogPosition | undefined;

  constructor(private readonly onWatch: () => void) {}

  get isWatched(): boolean {
    return !this.watchers.isEmpty;
  }

  /** Where the next call should read from, if anyone wants to know. */
  get wanted(): LogPosition | undefined {
    return this.isWatched ? this.position : undefined;
  }

  get keys(): string[] {
    return this.watchers.names();
  }

  watch(key: string, watcher: (notification: Notification) => void): Watch {
    const stop = this.watchers.add(key, watcher);
    this.onWatch();
    return { stop };
  }

  /** Takes the reply to a call that read `from` a position. `rows` is null if the log did not go on from there. */
  advance(from: LogPosition | undefined, to: LogPosition, rows: ChangeRow[] | null): void {
    // A watcher that came during the call must not miss what the call passed over.
    if (from || !this.wanted) this.position = to;
    if (!rows) return this.tellAll();
    for (const [key, afterSequence, detail] of rows) {
      if (!this.watchers.has(key)) continue;
      this.watchers.tell(key, {
        afterSequence: afterSequence ?? undefined,
        detail: detail ? fromBase64(detail) : undefined,
      });
    }
  }

  /** Has every watcher ask the store for itself. */
  tellAll(): void {
    for (const key of this.keys) this.watchers.tell(key, {});
  }
}
