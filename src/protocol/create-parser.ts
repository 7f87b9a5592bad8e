import type { StreamEvent } from './event.js';
import { createFormatter, type FormatOptions, type PlainFormat } from './format.js';
import { createTextParser, type Parser, type ParserOptions } from './parser.js';

/** Creates a parser for the `text/event-stream` format. It does no I/O: you feed it text. */
export function createParser(options: ParserOptions & PlainFormat): Parser;
/**
 * Creates a parser whose events have formatted data. Where an event fails its `format`, `feed()`
 * reads the rest of its text, and then throws.
 */
export function createParser<Data = unknown>(options: ParserOptions<Data> & FormatOptions<Data>): Parser;
export function createParser<Data>(options: ParserOptions<Data> & FormatOptions<Data>): Parser {
  const { format, onEvent } = options;
  if (format == null) return createTextParser(options as ParserOptions);

  const formatEvent = createFormatter(format);
  const failures: unknown[] = [];
  const parser = createTextParser({
    ...options,
    onEvent(event) {
      let formatted: StreamEvent<Data>;
      try {
        formatted = formatEvent(event);
      } catch (error) {
        failures.push(error);
        return;
      }
      onEvent?.(formatted);
    },
  });

  return {
    ...parser,
    feed(text) {
      parser.feed(text);
      if (failures.length) throw failures.splice(0)[0];
    },
  };
}
