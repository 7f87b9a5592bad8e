import { entriesOf, UNKNOWN_CHANGE, type Change } from '../store/histories.js';
import { NO_HISTORY } from '../store/ids.js';

/** A Pub/Sub message: the topic's news, which for a history is its newest id, and perhaps the events themselves. */
export type Notification = [news: string, previousId?: string, texts?: string[], disconnectedAt?: number];

/** Anyone may publish on a channel. What is not ours is only a reason to look. */
export function readNotification(json: string): Notification | undefined {
  try {
    const notification: Notification = JSON.parse(json);
    const [news, , texts] = notification;
    const hasTexts = Array.isArray(texts) && texts.length && texts.every((text) => typeof text === 'string');
    return typeof news === 'string' && (!texts || hasTexts) ? notification : undefined;
  } catch {
    return undefined;
  }
}

export function toChange(notification: Notification | undefined): Change {
  if (!notification || notification[0] === NO_HISTORY) return UNKNOWN_CHANGE;
  const [newestId, previousId, texts, disconnectedAt] = notification;
  // An earlier release does not tell of disconnects, so its events are read from the history.
  if (!texts || disconnectedAt === undefined) return { kind: 'moved', newestId };
  return { kind: 'appended', entries: entriesOf(String(previousId), texts, newestId), disconnectedAt };
}
