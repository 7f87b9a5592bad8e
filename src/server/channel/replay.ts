import type { Entry } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';
import type { Tail } from './tail.js';

/** One stream's side of one history. */
export interface Follower {
  readonly stream: ServerStream;
  sendPosition(id: string): void;
  sendEntries(entries: Entry[]): void;
  sendGap(lastId: string, position: string): void;
  /** It is level with the tail, and takes what follows from there. */
  join(): void;
}

/**
 * Sends a follower what comes after `afterId`, or with none all that is kept, a page at a time and no
 * faster than its client reads. It joins in the same step that finds it level with the tail, so nothing
 * is lost or repeated.
 */
export async function replayAndJoin(
  tail: Tail,
  follower: Follower,
  afterId: string | undefined,
): Promise<void> {
  const { stream } = follower;
  for (let cursor = afterId; cursor !== tail.position && !stream.closed;) {
    const { entries, newestId } = await tail.read(cursor);
    if (!entries) {
      if (cursor === undefined) follower.sendPosition(tail.position);
      else follower.sendGap(cursor, tail.position);
      break;
    }
    if (entries.length) follower.sendEntries(entries);
    else if (cursor === undefined) follower.sendPosition(newestId);
    cursor = entries[entries.length - 1]?.id ?? newestId;

    // A client that comes from another process may be ahead of this one.
    for (const entry of entries) tail.offer(entry);
    if (cursor === tail.position) break;
    if (cursor === newestId) await tail.catchUp();
    await stream.ready;
  }
  follower.join();
}
