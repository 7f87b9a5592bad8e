import { EventSourceError } from './error.js';
import type { StreamEvent } from './event.js';
import { TextBuffer } from './text-buffer.js';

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

/** Makes an event of a block's fields, or returns undefined where the block is none. */
export type BlockReader = (
  type: string,
  data: string | undefined,
  lastEventId: string,
  id: string | undefined,
) => StreamEvent | undefined;

export const readStandardBlock: BlockReader = (type, data, lastEventId, id) => {
  if (data === undefined) return undefined;
  type ||= 'message';
  return id === undefined ? { type, data, lastEventId } : { type, data, lastEventId, id };
};

/** A parser's `maxBufferSize` option, checked and with its default. */
export function readMaxBufferSize({ maxBufferSize }: Pick<ParserOptions, 'maxBufferSize'>): number {
  const limit = maxBufferSize ?? DEFAULT_MAX_BUFFER_SIZE;
  if (typeof limit !== 'number' || !(limit > 0))
    throw new TypeError('maxBufferSize must be a positive number.');
  return limit;
}

/** What only the library's own readers ask of the parser. */
interface TextParserOptions extends ParserOptions {
  maxBufferSize: number;
  /** A line that is no comment and no valid field, which the standard ignores. */
  onIgnoredLine?(line: string): void;
}

/** HTML 9.2.6, "Interpreting an event stream". It calls `onId` only for a block that is no event. */
export class TextParser {
  private readonly limit: number;
  private lastEventId: string;
  /** What the next chunk may begin with that is no part of a line: the BOM, or the LF of a CRLF. */
  private ignorable!: number;
  private overflow: EventSourceError | undefined;
  private readonly unfinishedLine = new TextBuffer();

  private type!: string;
  private id: string | undefined;
  private retry: number | undefined;
  private data!: string;
  private dataLines!: number;
  private dataSize!: number;
  private readonly laterData = new TextBuffer();

  constructor(
    private readonly options: TextParserOptions,
    private readonly readBlock = readStandardBlock,
  ) {
    this.limit = options.maxBufferSize;
    this.lastEventId = options.lastEventId || '';
    this.reset();
  }

  feed(chunk: string): void {
    if (this.overflow) throw this.overflow;
    if (!chunk) return;

    const { length } = chunk;
    const { unfinishedLine, limit } = this;
    let isContinued = unfinishedLine.length > 0;
    let start = chunk.charCodeAt(0) === this.ignorable ? 1 : 0;
    this.ignorable = NOTHING;

    // Each search goes on from its own last hit, so a chunk is scanned once whatever its line ends.
    let lf = NOTHING;
    let cr = NOTHING;
    while (start < length) {
      if (lf < start) lf = find(chunk, '\n', start);
      if (cr < start) cr = find(chunk, '\r', start);
      const end = lf < cr ? lf : cr;
      if (this.dataSize + unfinishedLine.length + end - start > limit && (end > start || isContinued))
        this.refuse();
      if (end === length) return unfinishedLine.append(chunk.slice(start));
      if (end === length - 1 && end === cr) this.ignorable = LF;

      if (isContinued) {
        isContinued = false;
        unfinishedLine.append(chunk.slice(start, end));
        this.readField(unfinishedLine.take());
      } else if (start === end) {
        this.dispatch(this.dataLines ? this.takeData() : undefined);
      } else if (isDataField(chunk, start, end)) {
        const value = valueAfter(chunk, start + 4, end);
        // Most events end with their only data line, which then need not be stored.
        if (!this.dataLines && end === lf && end + 1 < length && chunk.charCodeAt(end + 1) === LF) {
          this.dispatch(value);
          start = end + 2;
          continue;
        }
        this.addData(value);
      } else if (isIdField(chunk, start, end)) {
        this.setId(valueAfter(chunk, start + 2, end));
      } else {
        this.readField(chunk.slice(start, end));
      }
      start = lf === cr + 1 ? lf + 1 : end + 1;
    }
  }

  reset(): void {
    this.ignorable = BOM;
    this.overflow = this.id = this.retry = undefined;
    this.type = '';
    this.unfinishedLine.take();
    this.takeData();
  }

  isInsideEvent(): boolean {
    const line = this.unfinishedLine.take();
    this.unfinishedLine.append(line);
    return !!(this.dataLines || this.type) || this.id !== undefined || /^\s*[^\s:]/.test(line);
  }

  /** HTML 9.2.6, "process the field". */
  private readField(line: string): void {
    const colon = find(line, ':', 0);
    const name = line.slice(0, colon);
    const value = valueAfter(line, colon, line.length);
    if (name === 'event') {
      this.type = detach(value);
    } else if (name === 'data') {
      this.addData(value);
    } else if (name === 'id') {
      this.setId(value);
    } else if (name === '') {
      this.options.onComment?.(detach(value));
    } else if (name === 'retry' && /^\d+$/.test(value)) {
      this.retry = Math.min(Number(value), MAX_DELAY);
      this.options.onRetry?.(this.retry);
    } else {
      this.options.onIgnoredLine?.(line);
    }
  }

  private setId(value: string): void {
    if (value.indexOf('\0') < 0) this.id = detach(value);
  }

  private addData(line: string): void {
    if (!this.dataLines) this.data = line;
    else if (this.dataLines < FEW_LINES) this.data += '\n' + line;
    else this.laterData.append('\n' + line);
    this.dataLines++;
    this.dataSize += line.length + 1;
  }

  private takeData(): string {
    const data = this.laterData.length ? this.data + this.laterData.take() : this.data;
    this.data = '';
    this.dataLines = this.dataSize = 0;
    return data;
  }

  /** HTML 9.2.6, "dispatch the event". */
  private dispatch(data: string | undefined): void {
    const { type, id, retry, options } = this;
    this.type = '';
    this.id = this.retry = undefined;
    if (id !== undefined) this.lastEventId = id;

    const event = this.readBlock(type, data, this.lastEventId, id);
    if (event) {
      if (retry !== undefined) event.retry = retry;
      options.onEvent?.(event);
    } else if (id !== undefined) {
      options.onId?.(id);
    }
  }

  // The parser stays failed: going on would read the rest of a long line as lines of their own.
  private refuse(): never {
    this.reset();
    const message = `An event is longer than maxBufferSize (${this.limit} characters).`;
    throw (this.overflow = new EventSourceError('too-large', message));
  }
}

/** In V8, a slice of 13 characters or more keeps alive all of the text that it was cut from. A copy does not. */
function detach(slice: string): string {
  return slice.length < 13 ? slice : (' ' + slice).slice(1);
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
  return (
    end - at > 2 &&
    text.charCodeAt(at) === 0x69 &&
    text.charCodeAt(at + 1) === 0x64 &&
    text.charCodeAt(at + 2) === COLON
  );
}

function valueAfter(text: string, colon: number, end: number): string {
  return text.slice(colon + 1 < end && text.charCodeAt(colon + 1) === SPACE ? colon + 2 : colon + 1, end);
}
