import { EventSourceError } from '../protocol/error.js';

/** Tells text that is no event stream from a stream that happens to hold no event. */
export interface Sniffer {
  /** @throws {EventSourceError} `format`, for UTF-16. */
  read(text: string): void;
  /** @throws {EventSourceError} `format`, if there was text but no field. */
  finish(): void;
}

/** As UTF-8, its BOM is two bad bytes, and every other byte of its ASCII is NUL. */
const UTF_16 = /^(\ufffd\ufffd(\0|[^]\0)|([^\0]\0){2}|(\0[^\0]){2})/;
const FIELD = /[\r\n](data|event|id|retry)[:\r\n]/;
const OTHER_LINE = /[\r\n][ \t]*[^\s:]/;
const LONGEST_MATCH = '\nevent:'.length;
const START_LENGTH = 1024;

export function createSniffer(): Sniffer {
  let start = '';
  let tail = '\n';
  let hasField = false;
  let hasOtherLine = false;

  function read(text: string): void {
    if (hasField || !text) return;
    const window = tail + (start ? text : text.replace(/^\ufeff/, ''));
    start += text.slice(0, START_LENGTH - start.length);
    if (UTF_16.test(start))
      throw refuse('The text is UTF-16, but an event stream is UTF-8. Save it as UTF-8.');

    hasField = FIELD.test(window);
    hasOtherLine ||= OTHER_LINE.test(window);
    tail = window.slice(-LONGEST_MATCH);
  }

  function finish(): void {
    if (hasField || !hasOtherLine || FIELD.test(tail + '\n')) return;
    throw refuse(
      `The text has no data, event, id or retry field, so it is not an event stream.${guess(start)}`,
    );
  }

  const refuse = (message: string): EventSourceError =>
    new EventSourceError('format', message, { body: start });
  return { read, finish };
}

function guess(start: string): string {
  if (start.startsWith('\x1f\ufffd')) return ' It looks like gzip.';
  if (/^\s*[[{]/.test(start)) return ' It looks like JSON.';
  return /^\s*</.test(start) ? ' It looks like HTML.' : '';
}
