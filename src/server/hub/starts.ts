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
