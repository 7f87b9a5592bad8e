import { assertOption } from '../../options/validate.js';
import {
  after,
  NOW,
  readStart,
  type Start,
  type SubscribeOptions,
  type SubscriptionPlan,
} from '../broker/start.js';
import { isEventId, NO_HISTORY } from '../store/ids.js';
import { HubCursor, positionsIn } from './cursor.js';
import { checkName, checkNames } from './names.js';

/** A channel in a hub's list, with where it begins when the client's id has no place in it. */
export interface HubEntry {
  /** The channel's name. */
  name: string;
  /** A hub's `position()` that includes this channel, an id that `publish` gave, or `'start'`. */
  after?: string | null;
  /** In place of `after`: it begins with the newest `last` events, or as many as are kept. */
  last?: number | null;
}

/** In each channel the client's own place wins over the entry's start, and that over the options'. */
export function planSubscription(
  clientId: string,
  entries: ReadonlyArray<string | HubEntry>,
  options: SubscribeOptions | null | undefined,
): SubscriptionPlan {
  const ownStarts = readEntries(entries);
  const names = checkNames([...ownStarts.keys()]);
  const fallback = readStart(options) ?? NOW;
  const fallbackId = !clientId && fallback.kind === 'after' ? fallback.id : '';
  const id = clientId || fallbackId;

  // A `Channel`'s id does not name its channel.
  const isBare = isEventId(id);
  const positions = id && !isBare ? positionsIn(id, names) : [];
  const starts = names.map((name, index) => {
    const [position, own] = [positions[index], ownStarts.get(name)];
    if (position && (clientId || !own)) return after(position);
    return own ?? (id ? NOW : fallback);
  });
  const candidates = names.map((name) => !!clientId || !ownStarts.get(name));
  const bareId = isBare && candidates.includes(true) ? { id, candidates } : undefined;
  return { names, starts, cursor: new HubCursor(names, id), bareId };
}

function readEntries(entries: ReadonlyArray<string | HubEntry>): Map<string, Start | undefined> {
  assertOption(Array.isArray(entries), 'names', "be an array of channels' names");
  const starts = new Map<string, Start | undefined>();
  for (const entry of entries) {
    const isEntry = typeof entry === 'object' && entry !== null;
    assertOption(!isEntry || entry.name != null, 'Each entry of names', 'have a name');
    const name = checkName(isEntry ? entry.name : entry);
    const [start, earlier] = [isEntry ? readOwnStart(entry) : undefined, starts.get(name)];
    assertOption(
      !start || !earlier || JSON.stringify(start) === JSON.stringify(earlier),
      'names',
      'not give one channel two starts',
    );
    starts.set(name, start ?? earlier);
  }
  return starts;
}

function readOwnStart(entry: HubEntry): Start | undefined {
  const start = readStart(entry);
  if (start?.kind !== 'after' || isEventId(start.id)) return start;
  return after(positionsIn(start.id, [entry.name])[0] ?? NO_HISTORY);
}
