import type { RequestHeaders } from '../options/headers.js';
import { assertOption, readAmount, readOption } from '../options/validate.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { StreamOptions } from '../streams/stream-events.js';

/** How a hook makes its `data` of events. */
export interface ReduceOptions<Data, Event> {
  /** Returns the next `data`. It sees every event once, however few renders there are. Default: the event's data. */
  reduce?: ((data: Data, event: Event) => Data) | null;
  /** What `data` is before the first event. */
  initialData?: Data;
  /** The least ms between two renders that events cause. The last event always renders. Default 50. */
  throttle?: number | null;
}

type Callback = (...values: unknown[]) => unknown;

const LISTENERS = ['onResponse', 'onEvent', 'onComment', 'onEnd'] as const;
/** These may be functions or plain values, and cannot change from one to the other while connected. */
const STRATEGIES = ['reconnect', 'format', 'endMarker', 'fetch', 'debug'] as const;

/** The options as they are now, but with each callback standing for the newest render's. */
export function followCallbacks<Options extends StreamOptions & ReduceOptions<unknown, StreamEvent<unknown>>>(
  newest: () => Options,
): Options {
  const first = newest();
  assertOption(typeof first === 'object', 'options', 'be an object');
  readOption(first, 'reduce', 'function');
  readAmount(first, 'throttle');

  const options = { ...first } as Record<string, unknown>;
  for (const name of LISTENERS) {
    readOption(first, name, 'function');
    options[name] = (...values: unknown[]) => (newest()[name] as Callback | undefined)?.(...values);
  }
  for (const name of STRATEGIES) {
    if (typeof first[name] !== 'function') continue;
    options[name] = (...values: unknown[]) =>
      ([newest()[name], first[name]].find((each) => typeof each === 'function') as Callback)(...values);
  }
  return options as Options;
}

export function resolveHeaders({ headers }: StreamOptions): RequestHeaders | PromiseLike<RequestHeaders> {
  return (typeof headers === 'function' ? headers() : headers) ?? {};
}

/** A hook's `error` always has one type, whatever was thrown. */
export function toError(kind: EventSourceErrorKind, cause: unknown): EventSourceError {
  if (cause instanceof EventSourceError) return cause;
  return new EventSourceError(kind, String(Object(cause).message ?? cause), { cause });
}
