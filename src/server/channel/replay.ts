import { toBytes } from '../../platform/bytes.js';
import type { HistoryStore } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';
import type { Audience } from './audience.js';
import { eventBlock, gapBlock, positionBlock } from './blocks.js';
import type { Tail } from './tail.js';

export interface Feed {
  store: HistoryStore;
  name: string;
  tail: Tail;
  audience: Audience;
}

/**
 * Sends a stream what follows `afterId`, a page at a time and no faster than its client reads. It joins
 * the audience in the same step that finds it level with the tail, so nothing is lost or repeated.
 */
export async function replayAndJoin(feed: Feed, stream: ServerStream, afterId: string): Promise<void> {
  const { store, name, tail, audience } = feed;
  const send = (text: string): void => stream.write(toBytes(text));
  if (!tail.position) await tail.started;

  let cursor = afterId || tail.position;
  if (!afterId) send(positionBlock(cursor));

  while (cursor !== tail.position && !stream.closed) {
    const { entries, newestId } = await store.read(name, cursor);
    if (!entries) {
      send(gapBlock(cursor, tail.position));
      break;
    }
    if (entries.length) send(entries.map(eventBlock).join(''));
    cursor = entries[entries.length - 1]?.id ?? cursor;

    // A client that comes from another process may be ahead of this one.
    entries.forEach((entry) => tail.offer(entry));
    if (cursor === tail.position) break;
    if (cursor === newestId) await tail.catchUp();
    await stream.ready;
  }
  audience.add(stream);
}
