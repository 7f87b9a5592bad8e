import { EventSourceError } from '../protocol/error.js';

/** What it means that a stream ended in good order, without an end marker having been seen. */
export function endOfStreamError(isInsideEvent: boolean, expectsMarker: boolean): EventSourceError {
  if (!isInsideEvent && !expectsMarker) return new EventSourceError('ended', 'The server ended the stream.');
  const where = isInsideEvent ? 'inside an event' : 'before its endMarker';
  return new EventSourceError('truncated', `The stream ended ${where}.`);
}

/**
 * A block such as `ping` or `heartbeat: 1`, which some servers send in place of a comment, or the start of
 * a field's name where the response was cut.
 */
const HARMLESS = /^([\w-]+(:.*)?\r?\n\r?\n|(i|d|dat?|ev?|even?|re?|retr?)(?![^]))/gm;

/** Whether `text` has a line that is no comment or keep-alive, and no field: an API's JSON error, say. */
export function isOtherText(text: string): boolean {
  return /^[ \t]*[^\s:]/m.test(text.replace(HARMLESS, '')) && !/^(data|event|id|retry)(:|$)/m.test(text);
}
