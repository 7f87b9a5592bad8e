import type { Follower } from '../channel/replay.js';
import type { Tail } from '../channel/tail.js';
import { NO_HISTORY, sequenceOf } from '../store/store.js';
import { positionsIn } from './place.js';
import type { Room } from './rooms.js';

/** Where a client that holds `id` goes on in each room. A channel that the id does not know starts from now. */
export async function findStarts(rooms: Room[], id: string): Promise<string[]> {
  const [now, held] = await Promise.all([
    Promise.all(rooms.map(({ tail }) => tail.now())),
    heldIn(rooms, id),
  ]);
  return now.map((position, index) => held[index] ?? position);
}

/**
 * Sends the first page of what is kept, and gives the id to go on from. A channel may have waited long for
 * its turn. Events from before `subscribedAt` may leave the history meanwhile, but later ones are owed to
 * the client: if any has left, this gives `subscribedAt`, which leads to a gap.
 */
export async function sendOldest(tail: Tail, follower: Follower, subscribedAt: string): Promise<string> {
  const { entries } = await tail.read(undefined);
  // In this order: if the history still goes on from there now, the page began no later.
  if (!entries?.length || !(await tail.read(subscribedAt)).entries) return subscribedAt;
  follower.sendEntries(entries);
  await follower.stream.ready;
  return entries[entries.length - 1]!.id;
}

async function heldIn(rooms: Room[], id: string): Promise<(string | undefined)[]> {
  if (!id) return [];
  if (!(sequenceOf(id) >= 0))
    return positionsIn(
      id,
      rooms.map(({ name }) => name),
    );

  // A `Channel`'s id does not name its channel, but only one history goes on from it.
  const pages = await Promise.all(rooms.map(({ tail }) => tail.read(id)));
  const index = pages.findIndex(({ entries }) => entries);
  return rooms.map((_, at) => (index < 0 ? NO_HISTORY : at === index ? id : undefined));
}
