import { EventSourceError } from '../protocol/error.js';
import type { Settings } from './settings.js';

/** What it means that a stream ended in good order, without an end marker having been seen. */
export function endOfStreamError(
  isInsideEvent: boolean,
  { isEndMarker, flushOnEnd }: Pick<Settings, 'isEndMarker' | 'flushOnEnd'>,
): EventSourceError {
  if (!isInsideEvent && !isEndMarker) return new EventSourceError('ended', 'The server ended the stream.');
  const where = isInsideEvent ? 'inside an event' : 'before its endMarker';
  const hint =
    isInsideEvent && flushOnEnd === false
      ? ' If it only lacks its last blank line, set flushOnEnd: true.'
      : '';
  return new EventSourceError('truncated', `The stream ended ${where}.${hint}`);
}

/**
 * A block such as `ping` or `heartbeat: 1`, which some servers send in place of a comment, or the start of
 * a field's name where the response was cut.
 */
const HARMLESS = /^([\w-]+(:.*)?\n\n|(i|d|dat?|ev?|even?|re?|retr?)(?![^]))/gm;

/** Whether `text` has a line that is no comment or keep-alive, and no field: an API's JSON error, say. */
export function isOtherText(text: string): boolean {
  const rest = text.replace(/\r\n?/g, '\n').replace(HARMLESS, '');
  return /^[ \t]*[^\s:]/m.test(rest) && !/^(data|event|id|retry)(:|$)/m.test(text);
}
