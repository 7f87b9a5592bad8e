import { EventSourceError } from './error.js';
import type { StreamEvent } from './event.js';
import { createTextBuffer } from './text-buffer.js';

/** What a parser reports to, and its limits. */
export interface ParserOptions<Data = string> {
  /** A block with a `data` field has ended. */
  onEvent?: ((event: StreamEvent<Data>) => void) | null;
  /** A block with an `id` field has ended, with or without data. Called before its `onEvent`. */
  onId?: ((id: string) => void) | null;
  /** A valid `retry` field was read. */
  onRetry?: ((milliseconds: number) => void) | null;
  /** A comment was read. The text lacks its colon and one space after it. */
  onComment?: ((text: string) => void) | null;
  /** The `lastEventId` of events until the stream sets one. */
  lastEventId?: string | null;
  /** The most characters that an event's data and the line being read may hold. Default 32 Mi. */
  maxBufferSize?: number | null;
}

/** A `text/event-stream` parser. */
export interface Parser {
  /**
   * Reads the next piece of the stream, which may be cut anywhere.
   * @throws {EventSourceError} `too-large` past `maxBufferSize`, and from then on until `reset()`.
   */
  feed(text: string): void;
  /** Gets ready for a new response: drops an unfinished event, and keeps the last id. */
  reset(): void;
  /** Whether a stream that ended here would lose part of an event. */
  isInsideEvent(): boolean;
}

export const DEFAULT_MAX_BUFFER_SIZE = 32 * 1024 * 1024;
/** A timer holds 31 bits; a longer delay would fire at once. */
export const MAX_DELAY = 0x7fffffff;

const NOTHING = -1;
const LF = 0x0a;
const SPACE = 0x20;
const COLON = 0x3a;
const BOM = 0xfeff;
/** Up to here, `+` is the fastest way to join an event's lines. */
const FEW_LINES = 64;

/**
 * The standard's parser. With `keepsRawTypes` it departs from it, as fetch-event-source does: an event
 * with no type has the type `''`, and a block with a type is an event even with no data.
 */
export function createTextParser(options: ParserOptions, keepsRawTypes?: boolean): Parser {
  const { onEvent, onId, onRetry, onComment } = options;
  const maxBufferSize = options.maxBufferSize ?? DEFAULT_MAX_BUFFER_SIZE;
  if (typeof maxBufferSize !== 'number' || !(maxBufferSize > 0)) {
    throw new TypeError('maxBufferSize must be a positive number.');
  }

  const defaultType = keepsRawTypes ? '' : 'message';
  let lastEventId = options.lastEventId || '';
  /** What the next chunk may begin with that is no part of a line: the BOM, or the LF of a CRLF. */
  let ignorable = BOM;
  let overflow: EventSourceError | undefined;
  const unfinishedLine = createTextBuffer();

  let type = '';
  let id: string | undefined;
  let retry: number | undefined;
  let data = '';
  let dataLines = 0;
  let dataSize = 0;
  const laterData = createTextBuffer();

  function feed(chunk: string): void {
    if (typeof chunk !== 'string') throw new TypeError('feed() takes text. Decode bytes first.');
    if (overflow) throw overflow;
    if (!chunk) return;

    let start = chunk.charCodeAt(0) === ignorable ? 1 : 0;
    ignorable = NOTHING;

    // Each search goes on from its own last hit, so a chunk is scanned once whatever its line ends.
    let lf = chunk.indexOf('\n', start);
    let cr = chunk.indexOf('\r', start);
    while (lf >= 0 || cr >= 0) {
      const end = cr < 0 || (lf >= 0 && lf < cr) ? lf : cr;
      const next = end === cr && lf === end + 1 ? end + 2 : end + 1;
      if (end === cr) {
        if (end + 1 === chunk.length) ignorable = LF;
        cr = chunk.indexOf('\r', next);
      }
      if (lf >= 0 && lf < next) lf = chunk.indexOf('\n', next);

      if (unfinishedLine.length) {
        unfinishedLine.append(chunk.slice(start, end));
        const line = unfinishedLine.take();
        readLine(line, 0, line.length);
      } else if (start === end) {
        endBlock();
      } else {
        readLine(chunk, start, end);
      }
      start = next;
    }

    if (start < chunk.length) {
      unfinishedLine.append(chunk.slice(start));
      if (dataSize + unfinishedLine.length > maxBufferSize) refuse();
    }
  }

  function readLine(text: string, start: number, end: number): void {
    if (dataSize + end - start > maxBufferSize) refuse();

    const field = fieldFor(text.charCodeAt(start));
    let at = start + field.length;
    for (let index = 1; index < field.length; index++) {
      if (text.charCodeAt(start + index) !== field.charCodeAt(index)) return;
    }
    if (at < end && text.charCodeAt(at++) !== COLON) return;
    if (at < end && text.charCodeAt(at) === SPACE) at++;
    const value = text.slice(at, end);

    if (field === 'data') {
      addData(value);
    } else if (field === 'event') {
      type = value;
    } else if (field === 'id') {
      if (value.indexOf('\0') < 0) id = value;
    } else if (!field) {
      onComment?.(value);
    } else if (/^\d+$/.test(value)) {
      retry = Math.min(Number(value), MAX_DELAY);
      onRetry?.(retry);
    }
  }

  function addData(line: string): void {
    if (dataLines === 0) data = line;
    else if (dataLines < FEW_LINES) data += '\n' + line;
    else laterData.append('\n' + line);
    dataLines++;
    dataSize += line.length + 1;
  }

  function endBlock(): void {
    const blockId = id;
    if (blockId !== undefined) lastEventId = blockId;

    let event: StreamEvent | undefined;
    if (dataLines || (keepsRawTypes && type)) {
      if (laterData.length) data += laterData.take();
      event =
        blockId === undefined
          ? { type: type || defaultType, data, lastEventId }
          : { type: type || defaultType, data, lastEventId, id: blockId };
      if (retry !== undefined) event.retry = retry;
    }
    clearBlock();

    if (blockId !== undefined) onId?.(blockId);
    if (event) onEvent?.(event);
  }

  function clearBlock(): void {
    type = data = '';
    id = retry = undefined;
    dataLines = dataSize = 0;
  }

  function reset(): void {
    ignorable = BOM;
    overflow = undefined;
    unfinishedLine.take();
    laterData.take();
    clearBlock();
  }

  // The parser stays failed: going on would read the rest of a long line as lines of their own.
  function refuse(): never {
    reset();
    overflow = new EventSourceError(
      'too-large',
      `An event is longer than maxBufferSize (${maxBufferSize} characters).`,
    );
    throw overflow;
  }

  function isInsideEvent(): boolean {
    const line = unfinishedLine.take();
    unfinishedLine.append(line);
    return dataLines > 0 || type !== '' || id !== undefined || /^\s*[^\s:]/.test(line);
  }

  return { feed, reset, isInsideEvent };
}

/** The one field that can begin with this character. A comment is the field with no name. */
function fieldFor(firstCharacter: number): string {
  switch (firstCharacter) {
    case 0x64:
      return 'data';
    case 0x65:
      return 'event';
    case 0x69:
      return 'id';
    case 0x72:
      return 'retry';
    default:
      return '';
  }
}
