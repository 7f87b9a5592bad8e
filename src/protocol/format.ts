import { EventSourceError } from './error.js';
import type { StreamEvent } from './event.js';

/**
 * How an event's text becomes its `data`. `auto` is JSON where the text is a JSON object or array,
 * and otherwise the text, so `007` stays a string.
 */
export type Format<Data = unknown> = 'plain' | 'json' | 'auto' | ((event: StreamEvent) => Data);

/** The option that turns text into data. */
export interface FormatOptions<Data> {
  /** `plain` (the default), `json`, `auto`, or a function of the event. */
  format?: Format<Data> | null;
}

/** Options that leave the data as text. */
export type PlainFormat = { format?: 'plain' | null };

/**
 * Returns undefined for an event that is to be skipped.
 * @throws {EventSourceError} `format`, with the event's text as its `body`.
 */
export type Formatter<Data> = (event: StreamEvent) => StreamEvent<Data> | undefined;

export function createFormatter<Data>(format: Format<Data> | null | undefined): Formatter<Data> {
  if (format == null || format === 'plain') return asItIs as Formatter<Data>;
  const read = format === 'json' ? readJson : format === 'auto' ? readJsonOrText : format;
  if (typeof read !== 'function') throw new TypeError('format must be plain, json, auto or a function.');

  return (event) => {
    // Servers send an empty event to give an id, to keep a connection alive, or with a name as a signal.
    if (format === 'json' && !event.data.trim()) {
      return event.type === 'message' ? undefined : { ...event, data: undefined as Data };
    }
    try {
      return { ...event, data: read(event) as Data };
    } catch (cause) {
      const id = event.id ? ` with id ${JSON.stringify(event.id)}` : '';
      const fault = format === 'json' ? 'is not valid JSON' : 'made the format function throw';
      const hint = format === 'json' ? " If some events are plain text, set format: 'auto'." : '';
      const message = `The data of the ${JSON.stringify(event.type)} event${id} ${fault}.${hint}`;
      throw new EventSourceError('format', message, { body: event.data, cause });
    }
  };
}

function asItIs(event: StreamEvent): StreamEvent {
  return event;
}

function readJson({ data }: StreamEvent): unknown {
  return JSON.parse(data);
}

function readJsonOrText({ data }: StreamEvent): unknown {
  try {
    return /^\s*[[{]/.test(data) ? JSON.parse(data) : data;
  } catch {
    return data;
  }
}
