import { connect, type Connection } from '../connection/connection.js';
import type { ConnectionOptions } from '../connection/options.js';
import { createResponseValidator, isSuccess } from '../connection/http-failure.js';
import type { RetryDefaults } from '../connection/retry-policy.js';
import { resolveSettings } from '../connection/settings.js';
import { readOption } from '../options/validate.js';
import { createFormatter, type FormatOptions, type PlainFormat } from '../protocol/format.js';
import type { EventIterator } from './event-queue.js';
import { Loop } from './loop.js';

/** The options of {@link streamEvents}. Here `reconnect` is `false` unless you set it. */
export interface StreamOptions<Data = unknown> extends ConnectionOptions, FormatOptions<Data> {
  /** Deliver the event that the stream ends inside, instead of throwing `truncated`. Default `false`. */
  flushOnEnd?: boolean | null;
}

export const isNoContent = (status?: number): boolean => status === 204 || status === 205;

/** An API may answer with any 2xx, such as a 201 to a POST. */
export const bringsEvents = (status: number): boolean => isSuccess(status) && !isNoContent(status);

const RETRY_DEFAULTS: RetryDefaults = {
  reconnect: false,
  // An API's error in place of a stream would come again.
  isFinal: ({ kind }) => kind === 'format',
  isComplete: ({ status }) => isNoContent(status),
};

/**
 * Makes a request when the loop starts, and yields its events. A clean end ends the loop; a failure
 * throws an `EventSourceError` after the events before it. A slow loop slows the reading.
 */
export function streamEvents(
  url: string | URL,
  options?: (StreamOptions & PlainFormat) | null,
): EventIterator;
/** Makes a request when the loop starts, and yields its events with their data formatted. */
export function streamEvents<Data = unknown>(
  url: string | URL,
  options: StreamOptions<Data>,
): EventIterator<Data>;
export function streamEvents<Data>(
  url: string | URL,
  given?: StreamOptions<Data> | null,
): EventIterator<Data> {
  const settings = resolveSettings(url, given, RETRY_DEFAULTS);
  const options = given ?? {};
  settings.flushOnEnd = readOption(options, 'flushOnEnd', 'boolean') ?? false;
  settings.validateResponse = createResponseValidator(
    options,
    (status) => bringsEvents(status) && !options.retryStatuses?.includes(status),
  );

  let connection: Connection;
  return new Loop<Data>({
    // The loop follows the signal, and closes the connection.
    open: (loop) => (connection = connect({ ...settings, signal: undefined }, loop)),
    format: createFormatter(options.format),
    isCleanEnd: ({ kind, status }) =>
      isNoContent(status)
        ? !!settings.reconnect || !settings.isEndMarker
        : kind === 'ended' && !connection.hasGivenUp,
    signal: settings.signal,
  }).events;
}
