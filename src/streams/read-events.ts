import { readEndMarker } from '../connection/end-marker.js';
import { endOfStreamError } from '../connection/stream-end.js';
import { readOption } from '../options/validate.js';
import { ensureAbortReason } from '../platform/react-native.js';
import { works } from '../platform/scope.js';
import { createDecoder } from '../platform/text-decoder.js';
import type { StreamEvent } from '../protocol/event.js';
import { createFormatter, type PlainFormat } from '../protocol/format.js';
import { readMaxBufferSize, TextParser } from '../protocol/parser.js';
import { isBytes, openChunks, type EventStreamInput } from './chunks.js';
import { EventQueue, type EventIterator } from './event-queue.js';
import { createSniffer } from './sniffer.js';
import type { StreamOptions } from './stream-events.js';

/** The options of {@link readEvents}: those of `streamEvents` that need no connection. */
export type ReadOptions<Data = unknown> = Pick<
  StreamOptions<Data>,
  'format' | 'endMarker' | 'flushOnEnd' | 'maxBufferSize' | 'checkContentType' | 'onComment' | 'signal'
>;

/** The characters to take from a web stream before the loop asks for them. */
const MAX_READ_AHEAD = 128 * 1024;

/**
 * Yields the events of a response, a stream or a saved capture. A failure throws an `EventSourceError`
 * after the events before it, and leaving the loop cancels the input.
 */
export function readEvents(
  input: EventStreamInput,
  options?: (ReadOptions & PlainFormat) | null,
): EventIterator;
/** Yields the events of a response, a stream or a saved capture, with their data formatted. */
export function readEvents<Data = unknown>(
  input: EventStreamInput,
  options?: ReadOptions<Data> | null,
): EventIterator<Data>;
export function readEvents<Data>(
  input: EventStreamInput,
  given?: ReadOptions<Data> | null,
): EventIterator<Data> {
  const options = given ?? {};
  const format = createFormatter(options.format);
  const isEndMarker = readEndMarker(options);
  const flushOnEnd = readOption(options, 'flushOnEnd', 'boolean');
  const onComment = readOption(options, 'onComment', 'function');
  const parser = new TextParser({ onEvent, onComment, maxBufferSize: readMaxBufferSize(options) });
  const chunks = openChunks(input, readOption(options, 'checkContentType', 'boolean') ?? true);
  ensureAbortReason(options.signal);
  const queue = new EventQueue<Data>({ pull, stop }, options.signal);
  // The parser drops the BOM, so that text and bytes read alike.
  const decoder = createDecoder({ ignoreBOM: true });
  const sniffer = createSniffer();
  let isReading = false;
  let readAhead = 0;
  let isDiscarding = false;

  function onEvent(event: StreamEvent): void {
    if (!queue.isOpen) return;
    // A predicate may well throw on half an event, which is then no marker.
    if (isDiscarding ? works(() => isEndMarker?.(event)) : isEndMarker?.(event)) queue.close();
    else if (!isDiscarding) queue.put(format(event));
  }

  function feed(text: string): void {
    readAhead += text.length;
    sniffer.read(text);
    parser.feed(text);
  }

  function finish(): void {
    feed(decoder.decode());
    sniffer.finish();
    const isInsideEvent = parser.isInsideEvent();
    isDiscarding = !flushOnEnd;
    if (isInsideEvent) parser.feed('\n\n');
    const error = endOfStreamError(isInsideEvent && isDiscarding, !!isEndMarker);
    if (isInsideEvent && isDiscarding)
      error.message += ' If it only lacks its last blank line, set flushOnEnd: true.';
    queue.close(error.kind === 'ended' ? undefined : { error });
  }

  async function readWhileHungry(): Promise<void> {
    do {
      const { done, value } = await chunks.read();
      if (done) finish();
      else if (typeof value === 'string') feed(value);
      else if (isBytes(value)) feed(decoder.decode(value, { stream: true }));
      else throw new TypeError('Each chunk must be text or bytes.');
    } while (queue.isHungry || (queue.isOpen && chunks.isPerishable && readAhead < MAX_READ_AHEAD));
    isReading = false;
  }

  function pull(): void {
    readAhead = 0;
    if (isReading) return;
    isReading = true;
    readWhileHungry().catch((error) => queue.close({ error }));
  }

  function stop(): void {
    // Input that has failed already rejects its cancelling with the same error.
    new Promise((resolve) => resolve(chunks.cancel())).catch(() => {});
  }

  return queue.iterator();
}
