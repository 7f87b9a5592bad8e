import type { StreamEvent } from './event.js';
import { createFormatter, type FormatOptions, type PlainFormat } from './format.js';
import { TextParser, type ParserOptions } from './parser.js';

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

/** Creates a parser for the `text/event-stream` format. It does no I/O: you feed it text. */
export function createParser(options: ParserOptions & PlainFormat): Parser;
/**
 * Creates a parser whose events have formatted data. Where an event fails its `format`, `feed()`
 * reads the rest of its text, and then throws.
 */
export function createParser<Data = unknown>(options: ParserOptions<Data> & FormatOptions<Data>): Parser;
export function createParser<Data>(options: ParserOptions<Data> & FormatOptions<Data>): Parser {
  if (typeof options !== 'object' || !options)
    throw new TypeError('options must be an object such as { onEvent }.');
  const formatEvent = createFormatter(options.format);
  const failures: unknown[] = [];

  function onEvent(event: StreamEvent): void {
    let formatted: StreamEvent<Data>;
    try {
      formatted = formatEvent(event);
    } catch (error) {
      failures.push(error);
      return;
    }
    options.onEvent?.(formatted);
  }

  const parser = new TextParser(
    options.format == null ? (options as ParserOptions) : { ...options, onEvent },
  );
  return {
    feed(text) {
      if (typeof text !== 'string') throw new TypeError('feed() takes text. Decode bytes first.');
      parser.feed(text);
      if (failures.length) throw failures.splice(0)[0];
    },
    reset: () => parser.reset(),
    isInsideEvent: () => parser.isInsideEvent(),
  };
}
