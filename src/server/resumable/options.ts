import { assertOption, readOption, readPositive } from '../../options/validate.js';
import type { OutgoingEvent } from '../../protocol/encoder.js';
import { MAX_DELAY } from '../../protocol/parser.js';
import { callSafely, logError } from '../callbacks.js';
import type { Store } from '../store/store.js';
import type { StreamTerms } from '../store/streams.js';
import { resolveStreamSettings, type EventStreamOptions, type StreamSettings } from '../stream/options.js';

/** An event of a resumable stream. */
export interface ProducedEvent extends Pick<OutgoingEvent, 'type' | 'event'> {
  /** A string is sent as it is, and any other value as JSON. */
  data: unknown;
}

/** What a producer gives. */
export type ProducedEvents =
  Iterable<ProducedEvent> | AsyncIterable<ProducedEvent> | ReadableStream<ProducedEvent>;

/** Makes the events of a resumable stream. `signal` aborts when the stream is cancelled, lost or has failed. */
export type Producer = (signal: AbortSignal) => ProducedEvents | PromiseLike<ProducedEvents>;

/** The options of {@link ResumableStreams}. Times are in milliseconds. */
export interface ResumableStreamsOptions {
  /** A `RedisStore` or a `PostgresStore`, to share the streams between processes. Default: this object's own memory. */
  store?: Store | null;
  /** How long a stream can be read after its end. Default 1 hour. */
  ttl?: number | null;
  /** A stream whose events outgrow this many bytes fails. Default 16 MiB. */
  maxBytes?: number | null;
  /** A stream whose process shows no sign of life for this long is `lost`. Default 15000. */
  leaseTimeout?: number | null;
  /** The options of each response. Here `endMarker` is `[DONE]` unless you set it. */
  stream?: EventStreamOptions | null;
  /** Gives the event to send last when a stream does not end as `done`, for clients that never reconnect. */
  lastEvent?: ((state: 'failed' | 'cancelled' | 'lost') => ProducedEvent | null | undefined) | null;
  /** Called once for each producer, in its process, when its ending is final. `close()` and `waitUntil` wait for it. */
  onEnd?: ((key: string, state: 'done' | 'failed' | 'cancelled' | 'lost') => unknown) | null;
  /** Gets what a producer or `onEnd` threw, and any error that the store will go on giving. Default `console.error`. */
  onError?: ((error: unknown, key: string) => unknown) | null;
  /** Gets a promise for each producer, on hosts that would stop it when the response ends. */
  waitUntil?: ((promise: Promise<void>) => unknown) | null;
}

export interface ResumableSettings
  extends StreamTerms, Pick<ResumableStreamsOptions, 'lastEvent' | 'onEnd' | 'waitUntil'> {
  maxBytes: number;
  stream: StreamSettings;
  /** Never throws. */
  report(error: unknown, key: string): void;
}

export function resolveResumableSettings(options: ResumableStreamsOptions): ResumableSettings {
  assertOption(typeof options === 'object', 'options', 'be an object');
  const stream = readOption(options, 'stream', 'object') ?? {};
  const endMarker = stream.endMarker === undefined ? '[DONE]' : stream.endMarker;
  // The log gets no key, which may be all that it takes to read the stream.
  const onError: NonNullable<ResumableStreamsOptions['onError']> =
    readOption(options, 'onError', 'function') ?? logError;

  return {
    ttl: readPositive(options, 'ttl') ?? 60 * 60 * 1000,
    leaseTimeout: Math.min(readPositive(options, 'leaseTimeout') ?? 15000, MAX_DELAY),
    maxBytes: readPositive(options, 'maxBytes') ?? 16 * 1024 * 1024,
    stream: {
      ...resolveStreamSettings({ ...stream, endMarker }),
      failsAtMaxDuration: true,
      // A reader that falls behind goes back to reading from the store, so none has to be dropped.
      maxBufferedBytes: Infinity,
    },
    lastEvent: readOption(options, 'lastEvent', 'function'),
    onEnd: readOption(options, 'onEnd', 'function'),
    waitUntil: readOption(options, 'waitUntil', 'function'),
    report: (error, key) => callSafely(() => onError(error, key)),
  };
}
