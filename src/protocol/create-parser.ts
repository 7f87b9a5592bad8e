import type { StreamEvent } from './event.js';
import { createFormatter, type FormatOptions, type PlainFormat } from './format.js';
import { readMaxBufferSize, TextParser, type ParserOptions } from './parser.js';

/** A `text/event-stream` parser. */
export interface Parser {
  /**
   * Reads the next piece of the stream, which may be cut anywhere. Where a callback throws, or an
   * event fails its `format`, it reads the rest of the piece first, and then throws.
   * @throws {EventSourceError} `too-large` past `maxBufferSize`, and from then on until `reset()`.
   */
  feed(text: string): void;
  /** Gets ready for a new response: drops an unfinished event, and keeps the last id. */
  reset(): void;
  /** Whether a stream that ended here would lose part of an event. */
  isInsideEvent(): boolean;
}

/** Creates a parser for the `text/event-stream` format. It does no I/O: you feed it text. */
export function createParser(options: ParserOptions & PlainFormat): Parser;
/** Creates a parser whose events have formatted data. */
export function createParser<Data = unknown>(options: ParserOptions<Data> & FormatOptions<Data>): Parser;
export function createParser<Data>(options: ParserOptions<Data> & FormatOptions<Data>): Parser {
  if (typeof options !== 'object' || !options)
    throw new TypeError('options must be an object such as { onEvent }.');
  const { onEvent, onId, onRetry, onComment } = options;
  const format = createFormatter(options.format);
  const failures: unknown[] = [];

  /** A throw that unwound the parser would lose the rest of its text. */
  function deferringThrows<Value>(callback: (value: Value) => void): (value: Value) => void {
    return (value) => {
      try {
        callback(value);
      } catch (error) {
        failures.push(error);
      }
    };
  }

  const reportId = onId && deferringThrows(onId);
  const reportEvent =
    onEvent &&
    deferringThrows((raw: StreamEvent) => {
      const event = format(raw);
      if (event) onEvent(event);
    });
  const parser = new TextParser({
    ...options,
    maxBufferSize: readMaxBufferSize(options),
    onEvent: reportId
      ? (event) => {
          if (event.id !== undefined) reportId(event.id);
          reportEvent?.(event);
        }
      : reportEvent,
    onId: reportId,
    onRetry: onRetry && deferringThrows(onRetry),
    onComment: onComment && deferringThrows(onComment),
  });
  return {
    feed(text) {
      if (typeof text !== 'string') throw new TypeError('feed() takes text. Decode bytes first.');
      failures.length = 0;
      parser.feed(text);
      if (failures.length) throw failures[0];
    },
    reset: () => parser.reset(),
    isInsideEvent: () => parser.isInsideEvent(),
  };
}
