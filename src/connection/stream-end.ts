import { EventSourceError } from '../protocol/error.js';

/** What it means that a stream ended in good order, without an end marker having been seen. */
export function endOfStreamError(isInsideEvent: boolean, expectsMarker: boolean): EventSourceError {
  if (!isInsideEvent && !expectsMarker) return new EventSourceError('ended', 'The server ended the stream.');
  const where = isInsideEvent ? 'inside an event' : 'before its endMarker';
  return new EventSourceError('truncated', `The stream ended ${where}.`);
}
