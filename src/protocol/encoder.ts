import { encodeData, LINE_END } from './event-data.js';

/** An event to send. */
export interface OutgoingEvent {
  /** A string is sent as it is, bytes as the UTF-8 text that they hold, and any other value as JSON. */
  data?: unknown;
  /** The event's name. Clients call an event without one `message`. */
  type?: string | null;
  /** Another name for `type`, which wins if both are given. */
  event?: string | null;
  /** What the client will resume from. An empty id clears it. */
  id?: string | number | null;
  /** How long the client should wait before a reconnect, in milliseconds. */
  retry?: number | null;
}

/** What people write in place of each field. */
const MISSPELLINGS = Object.entries({
  type: /^(type|event([_-]?(name|type))?)$/i,
  data: /^((event[_-]?)?data|payload|body|message|text|content|json|value)$/i,
  id: /^id$/i,
  retry: /^(retry([_-]?(ms|delay|interval|time))?|reconnect(ion)?[_-]?(delay|time))$/i,
});

/**
 * Returns the text of one event. With neither `data` nor `type`, the block only sets the id or the delay.
 * @throws {TypeError} for a line break in `type` or `id`, NUL in `id`, a misspelt field, bytes that are
 * not UTF-8, or data that JSON cannot hold.
 */
export function encodeEvent(event: OutgoingEvent): string {
  if (typeof event !== 'object' || !event) throw new TypeError('event must be an object such as { data }.');
  const { data, id, retry } = event;
  const type = event.type ?? event.event;
  let text = '';

  if (id != null) {
    if (typeof id !== 'number' && (typeof id !== 'string' || /[\0\n\r]/.test(id))) {
      throw new TypeError('id must be a number, or a string with no line break or NUL.');
    }
    text += `id: ${id}\n`;
  }
  if (retry != null) {
    if (!Number.isSafeInteger(retry) || retry < 0)
      throw new TypeError('retry must be a whole number, 0 or more.');
    text += `retry: ${retry}\n`;
  }
  if (type != null && (typeof type !== 'string' || /[\n\r]/.test(type))) {
    throw new TypeError(`${event.type == null ? 'event' : 'type'} must be a string with no line break.`);
  }
  if (type) text += `event: ${type}\n`;

  refuseMisspellings(event);

  if (data !== undefined) text += `data: ${encodeData(data)}\n`;
  // Clients dispatch only a block that has data.
  else if (type) text += 'data:\n';
  else if (!text) throw new TypeError('event must have data, a type, an id or a retry.');
  return text + '\n';
}

export function encodeComment(text: string): string {
  return text ? `: ${text.replace(LINE_END, '\n: ')}\n\n` : ':\n\n';
}

/** Other fields are let through, so that a received event or a database row can be sent as it is. */
function refuseMisspellings(event: OutgoingEvent): void {
  const fields = event as Record<string, unknown>;
  for (const key in fields) {
    if (key === 'data' || key === 'type' || key === 'id' || key === 'event' || key === 'retry') continue;
    const meant = MISSPELLINGS.find(([, pattern]) => pattern.test(key))?.[0];
    if (!meant || fields[key] == null) continue;
    const given = meant === 'type' ? (event.type ?? event.event) : fields[meant];
    if (given === undefined) throw new TypeError(`event must have ${meant} in place of ${key}.`);
  }
}
