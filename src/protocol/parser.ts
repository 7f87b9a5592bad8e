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
    const { length } = chunk;
    let lf = NOTHING;
    let cr = NOTHING;
    let isContinued = unfinishedLine.length > 0;
    while (start < length) {
      // Half of all lines are blank, and a look is cheaper than a search.
      if (lf < start) lf = chunk.charCodeAt(start) === LF ? start : find(chunk, '\n', start);
      if (cr < start) cr = find(chunk, '\r', start);
      const end = lf < cr ? lf : cr;
      if (end === length) {
        unfinishedLine.append(chunk.slice(start));
        if (dataSize + unfinishedLine.length > maxBufferSize) refuse();
        return;
      }
      if (end === length - 1 && end === cr) ignorable = LF;

      if (isContinued) {
        isContinued = false;
        unfinishedLine.append(chunk.slice(start, end));
        if (dataSize + unfinishedLine.length > maxBufferSize) refuse();
        readField(unfinishedLine.take());
      } else if (start === end) {
        endBlock();
      } else if (dataSize + end - start > maxBufferSize) {
        refuse();
      } else if (isDataField(chunk, start, end)) {
        const value = valueAfter(chunk, start + 4, end);
        // Most events end with their only data line, which then need not be stored.
        if (!dataLines && end === lf && end + 1 < length && chunk.charCodeAt(end + 1) === LF) {
          dispatch(value);
          start = end + 2;
          continue;
        }
        addData(value);
      } else if (isIdField(chunk, start, end)) {
        setId(valueAfter(chunk, start + 2, end));
      } else {
        readField(chunk.slice(start, end));
      }
      start = lf === cr + 1 ? lf + 1 : end + 1;
    }
  }

  function readField(line: string): void {
    const colon = find(line, ':', 0);
    const name = line.slice(0, colon);
    const value = valueAfter(line, colon, line.length);
    if (name === 'event') {
      type = value;
    } else if (name === 'data') {
      addData(value);
    } else if (name === 'id') {
      setId(value);
    } else if (name === '') {
      onComment?.(value);
    } else if (name === 'retry' && /^\d+$/.test(value)) {
      retry = Math.min(Number(value), MAX_DELAY);
      onRetry?.(retry);
    }
  }

  function setId(value: string): void {
    for (let at = 0; at < value.length; at++) if (value.charCodeAt(at) === 0) return;
    id = value;
  }

  function addData(line: string): void {
    if (dataLines === 0) data = line;
    else if (dataLines < FEW_LINES) data += '\n' + line;
    else laterData.append('\n' + line);
    dataLines++;
    dataSize += line.length + 1;
  }

  function endBlock(): void {
    const hasEvent = dataLines || (keepsRawTypes && type);
    const text = laterData.length ? data + laterData.take() : data;
    data = '';
    dataLines = dataSize = 0;
    dispatch(hasEvent ? text : undefined);
  }

  function dispatch(text: string | undefined): void {
    const blockType = type || defaultType;
    const blockId = id;
    const blockRetry = retry;
    type = '';
    id = retry = undefined;
    if (blockId !== undefined) {
      lastEventId = blockId;
      onId?.(blockId);
    }
    if (text === undefined) return;

    const event: StreamEvent =
      blockId === undefined
        ? { type: blockType, data: text, lastEventId }
        : { type: blockType, data: text, lastEventId, id: blockId };
    if (blockRetry !== undefined) event.retry = blockRetry;
    onEvent?.(event);
  }

  function reset(): void {
    ignorable = BOM;
    overflow = undefined;
    unfinishedLine.take();
    laterData.take();
    type = data = '';
    id = retry = undefined;
    dataLines = dataSize = 0;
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

/** The index of `character`, or the length where there is none. */
function find(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}

/** The two commonest fields are known by their codes, which is far cheaper than comparing strings. */
function isDataField(text: string, at: number, end: number): boolean {
  return (
    end - at > 4 &&
    text.charCodeAt(at) === 0x64 &&
    text.charCodeAt(at + 1) === 0x61 &&
    text.charCodeAt(at + 2) === 0x74 &&
    text.charCodeAt(at + 3) === 0x61 &&
    text.charCodeAt(at + 4) === COLON
  );
}

function isIdField(text: string, at: number, end: number): boolean {
  return end - at > 2 && text.charCodeAt(at) === 0x69 && text.charCodeAt(at + 1) === 0x64 && text.charCodeAt(at + 2) === COLON;
}

function valueAfter(text: string, colon: number, end: number): string {
  return text.slice(colon + 1 < end && text.charCodeAt(colon + 1) === SPACE ? colon + 2 : colon + 1, end);
}
