import { connect, type Connection } from '../connection/connection.js';
import type { ConnectionOptions } from '../connection/options.js';
import { createJudge, isSuccess } from '../connection/refusal.js';
import { resolveSettings, type Settings } from '../connection/settings.js';
import { readOption } from '../options/validate.js';
import { inZone } from '../platform/zone.js';
import type { EventSourceError } from '../protocol/error.js';
import { createFormatter, type FormatOptions, type Formatter, type PlainFormat } from '../protocol/format.js';
import { EventQueue, type EventIterator } from './event-queue.js';

/** The options of {@link streamEvents}. Here `reconnect` is `false` unless you set it. */
export interface StreamOptions<Data = unknown> extends ConnectionOptions, FormatOptions<Data> {
  /** Deliver the event that the stream ends inside, instead of throwing `truncated`. Default `false`. */
  flushOnEnd?: boolean | null;
}

/** A loop over a connection. */
export interface Loop<Data> {
  events: EventIterator<Data>;
  /** There is one from the first `next()`. */
  connection(): Connection | undefined;
  /** Ends the loop with a throw. */
  fail(error: unknown): void;
}

export const isNoContent = (status?: number): boolean => status === 204 || status === 205;

/** An API may answer with any 2xx, such as a 201 to a POST. */
export const bringsEvents = (status: number): boolean => isSuccess(status) && !isNoContent(status);

/**
 * Makes a request when the loop starts, and gives its events. A clean end ends the loop; a failure
 * throws an `EventSourceError` after the events before it. A slow loop slows the reading.
 */
export function streamEvents(
  url: string | URL,
  options?: (StreamOptions & PlainFormat) | null,
): EventIterator;
/** Makes a request when the loop starts, and gives its events with their data formatted. */
export function streamEvents<Data = unknown>(
  url: string | URL,
  options: StreamOptions<Data>,
): EventIterator<Data>;
export function streamEvents<Data>(
  url: string | URL,
  given?: StreamOptions<Data> | null,
): EventIterator<Data> {
  const settings = resolveSettings(url, given);
  const options = given ?? {};
  const policy = options.reconnect ?? false;
  settings.flushOnEnd = readOption(options, 'flushOnEnd', 'boolean');
  settings.judge = createJudge(
    options,
    (status) => bringsEvents(status) && !settings.retryStatuses.includes(status),
  );

  /** Whether the last failure was one that the caller chose not to follow with a reconnect. */
  let isDeclined = !policy;
  settings.reconnect =
    typeof policy !== 'function'
      ? policy
      : (error, attempt) => {
          const verdict = !isNoContent(error.status) && policy(error, attempt);
          isDeclined = !verdict && verdict !== 0;
          return verdict;
        };

  const isCleanEnd = ({ kind, status }: EventSourceError): boolean =>
    isNoContent(status) ? !!policy || !settings.isEndMarker : kind === 'ended' && isDeclined;
  return iterateConnection(settings, createFormatter(options.format), isCleanEnd).events;
}

/** A connection as a loop. It connects at the first `next()`, and reads no faster than the loop. */
export function iterateConnection<Data>(
  settings: Settings,
  format: Formatter<Data>,
  isCleanEnd: (error: EventSourceError) => boolean,
): Loop<Data> {
  let connection: Connection | undefined;
  const queue = new EventQueue<Data>(
    { pull: inZone('root', pull), stop: () => connection?.close() },
    settings.signal,
  );
  const fail = (error: unknown): void => queue.close({ error });

  function deliver(): void {
    try {
      while (queue.isHungry && connection!.deliverNext());
    } catch (formatError) {
      fail(formatError);
    }
  }

  function pull(): void {
    if (connection) return deliver();
    // The queue follows the signal, and closes the connection.
    connection = connect(
      { ...settings, signal: undefined },
      {
        onReady: () => void Promise.resolve().then(deliver),
        onOpen() {},
        onEvent: (event) => queue.put(format(event)),
        onError(error, retryIn) {
          if (retryIn === undefined) queue.close(isCleanEnd(error) ? undefined : { error });
          // An API's error in place of a stream would come again, unless a function says otherwise.
          else if (error.kind === 'format' && settings.reconnect === true) fail(error);
        },
        onEnd: () => queue.close(),
        onException: fail,
      },
    );
  }

  return { events: queue.iterator(), connection: () => connection, fail };
}
