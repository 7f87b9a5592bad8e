import { EventSourceError } from '../protocol/error.js';

/** What it means that a stream ended in good order, without an end marker having been seen. */
export function endOfStreamError(isInsideEvent: boolean, expectsMarker: boolean): EventSourceError {
  if (!isInsideEvent && !expectsMarker) return new EventSourceError('ended', 'The server ended the stream.');
  const where = isInsideEvent ? 'inside an event' : 'before its endMarker';
  return new EventSourceError('truncated', `The stream ended ${where}.`);
}

/** A block such as `ping` or `heartbeat: 1`, which some servers send in place of a comment. */
const KEEP_ALIVE = /^[\w-]+(:.*)?\r?\n\r?\n/gm;

/** Whether `text` has a line that is no comment or keep-alive, and no field: an API's JSON error, say. */
export function isOtherText(text: string): boolean {
  return /^[ \t]*[^\s:]/m.test(text.replace(KEEP_ALIVE, '')) && !/^(data|event|id|retry)(:|$)/m.test(text);
}
