/** The server takes a reading this often, in ms. */
export const INTERVAL = 500;
/** For this long, in ms, the next reading may simply be on its way. */
const GRACE = 3 * INTERVAL;

/** How many readings are missing between two that a client got in a row. Across a restart, only the clock can tell. */
export function missedBetween(earlier, later) {
  if (earlier.startedAt === later.startedAt) return later.sequence - earlier.sequence - 1;
  return Math.max(Math.round((later.time - earlier.time) / INTERVAL) - 1, 0);
}

/** How many readings are overdue at `now`, for a client that has had none since `time`. */
export function overdueSince(time, now) {
  return now - time > GRACE ? Math.floor((now - time) / INTERVAL) : 0;
}
