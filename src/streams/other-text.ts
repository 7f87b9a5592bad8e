import { EventSourceError } from '../protocol/error.js';

/** As UTF-8, its BOM is two bad bytes, and every other byte of its ASCII is NUL. */
const UTF_16 = /^(\ufffd\ufffd(\0|[^]\0)|([^\0]\0){2}|(\0[^\0]){2})/;

/** Returns the error for a `body` that is no event stream, with a guess at what it is. */
export function otherTextError(body: string): EventSourceError {
  const message = UTF_16.test(body)
    ? 'The text is UTF-16, but an event stream is UTF-8. Save or send it as UTF-8.'
    : `The text has no data, event, id or retry field, so it is not an event stream.${guess(body)}`;
  return new EventSourceError('format', message, { body });
}

function guess(body: string): string {
  if (body.startsWith('\x1f\ufffd')) return ' It looks like gzip.';
  if (/^\s*[[{]/.test(body)) return ' It looks like JSON.';
  return /^\s*</.test(body) ? ' It looks like HTML.' : '';
}
