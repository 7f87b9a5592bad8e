import { readEndMarker } from '../connection/end-marker.js';
import { readOption } from '../options/validate.js';
import { ensureAbortReason } from '../platform/react-native.js';
import { createFormatter, type PlainFormat } from '../protocol/format.js';
import { readMaxBufferSize } from '../protocol/parser.js';
import { openChunks, type EventStreamInput } from './chunks.js';
import type { EventIterator } from './event-queue.js';
import { InputFeed, type InputSettings } from './input-feed.js';
import { Loop } from './loop.js';
import type { StreamOptions } from './stream-events.js';

/** The options of {@link readEvents}: those of `streamEvents` that need no connection. */
export type ReadOptions<Data = unknown> = Pick<
  StreamOptions<Data>,
  'format' | 'endMarker' | 'flushOnEnd' | 'maxBufferSize' | 'checkContentType' | 'onComment' | 'signal'
>;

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
  const settings: InputSettings = {
    isEndMarker: readEndMarker(options),
    flushOnEnd: readOption(options, 'flushOnEnd', 'boolean') ?? false,
    onComment: readOption(options, 'onComment', 'function'),
    maxBufferSize: readMaxBufferSize(options),
  };
  const chunks = openChunks(input, readOption(options, 'checkContentType', 'boolean') ?? true);
  ensureAbortReason(options.signal);

  return new Loop<Data>({
    open: (loop) => new InputFeed(chunks, settings, loop),
    format,
    isCleanEnd: ({ kind }) => kind === 'ended',
    // Input that has failed already rejects its cancelling with the same error.
    release: () => void new Promise((resolve) => resolve(chunks.cancel())).catch(() => {}),
    signal: options.signal,
  }).events;
}
