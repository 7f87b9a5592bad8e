import { encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import type { ProducedEvent, ProducedEvents } from './options.js';

/**
 * The text of an event, without its id. `marker` is the text of the `endMarker`.
 * @throws {TypeError} for one that cannot be encoded, or that a client would miss or take for the end.
 */
export function encodeProduced(event: ProducedEvent, marker: string): string {
  if (typeof event !== 'object' || event?.data === undefined) {
    throw new TypeError('Each event of a resumable stream must have data, as in { data: token }.');
  }
  const text = encodeEvent(withoutIdAndRetry(event));
  if (marker && text.endsWith(marker) && /^(event: [^\n]*\n)?$/.test(text.slice(0, -marker.length))) {
    throw new TypeError(
      "An event's data must not be the endMarker, which is sent when the producer returns. If it comes from upstream, give that request the endMarker too.",
    );
  }
  return text;
}

function withoutIdAndRetry(event: OutgoingEvent): OutgoingEvent {
  // A copy costs several times as much as the encoding.
  if (event.id == null && event.retry == null) return event;
  // The spread keeps a misspelt field for the encoder to refuse, but it misses getters.
  return { ...event, type: event.type, event: event.event, data: event.data, id: null, retry: null };
}

export function iterate(events: ProducedEvents): Iterator<ProducedEvent> | AsyncIterator<ProducedEvent> {
  const source = Object(events);
  // A stream's own iterator could not be cancelled while it waits for an event.
  if (source.getReader) {
    const reader: ReadableStreamDefaultReader<ProducedEvent> = source.getReader();
    return {
      next: () => reader.read() as Promise<IteratorResult<ProducedEvent>>,
      return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
    };
  }
  const iterator = (source[Symbol.asyncIterator] ?? source[Symbol.iterator])?.call(source);
  if (iterator) return iterator;
  throw new TypeError('produce must give an iterable, an async iterable or a ReadableStream of events.');
}
