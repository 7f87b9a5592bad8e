/** An event to send. */
export interface OutgoingEvent {
  /** A string is sent as it is, and any other value as JSON. */
  data?: unknown;
  /** The event's name. Clients call an event without one `message`. */
  type?: string | null;
  /** What the client will resume from. An empty id clears it. */
  id?: string | number | null;
  /** How long the client should wait before a reconnect, in milliseconds. */
  retry?: number | null;
}

const LINE_END = /\r\n?|\n/g;

/**
 * Gives the text of one event. With neither `data` nor `type`, the block only sets the id or the delay.
 * @throws {TypeError} for a line break in `type` or `id`, NUL in `id`, or data that JSON cannot hold.
 */
export function encodeEvent(event: OutgoingEvent): string {
  if (typeof event !== 'object' || !event) throw new TypeError('event must be an object such as { data }.');
  const { data, type, id, retry } = event;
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
    throw new TypeError('type must be a string with no line break.');
  }
  if (type) text += `event: ${type}\n`;

  if (typeof data === 'string') text += `data: ${data.replace(LINE_END, '\ndata: ')}\n`;
  else if (data !== undefined) text += `data: ${toJson(data)}\n`;
  // Clients dispatch only a block that has data.
  else if (type) text += 'data:\n';
  else if (!text) throw new TypeError('event must have data, a type, an id or a retry.');
  return text + '\n';
}

export function encodeComment(text: string): string {
  return text ? `: ${text.replace(LINE_END, '\n: ')}\n\n` : ':\n\n';
}

function toJson(data: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(data);
    if (json !== undefined) return json;
  } catch (exception) {
    cause = exception;
  }
  throw new TypeError('data must be a string, or a value that JSON can hold.', { cause });
}
