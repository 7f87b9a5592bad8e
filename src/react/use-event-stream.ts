import * as React from 'react';
import {
  Runner,
  type EventStreamStatus,
  type Json,
  type RunOptions,
  type UseEventStreamOptions,
} from '../hooks/runner.js';
import type { EventSourceError } from '../protocol/error.js';
import type { PlainFormat } from '../protocol/format.js';
import { useNewest } from './newest.js';
import { useView } from './use-view.js';
import { assertReactVersion } from './version.js';

/** What {@link useEventStream} returns. */
export interface UseEventStreamReturn<Data = string | undefined, Payload = string> {
  /** What `reduce` has made of this run's events, or else the data of the newest. A failure keeps it. */
  readonly data: Data;
  /** `idle`, `streaming`, `done`, `stopped` or `failed`. */
  readonly status: EventStreamStatus;
  /** Why the run has failed. */
  readonly error: EventSourceError | null;
  /**
   * Makes a request, in place of any run that is under way. `options` win over the hook's, and their
   * headers are added to its. It resolves when the run is over, and never rejects.
   */
  readonly start: (url: string | URL, options?: UseEventStreamOptions<Data, Payload> | null) => Promise<void>;
  /** Stops reading, and frees the socket. It does not cancel a resumable stream on the server. */
  readonly stop: () => void;
}

/** Reads a stream that has an end, such as a model's answer, each time that you call `start`. */
export function useEventStream<Data = string>(
  options: UseEventStreamOptions<Data> & PlainFormat & { initialData: Data; reduce: object },
): UseEventStreamReturn<Data>;
/** As above. `data` is `initialData` until the first event. */
export function useEventStream<Data = string>(
  options: UseEventStreamOptions<Data> & PlainFormat & { initialData: Data },
): UseEventStreamReturn<Data | string>;
/** As above. `data` is undefined until the first event. */
export function useEventStream<Data = string>(
  options?: (UseEventStreamOptions<Data | undefined> & PlainFormat) | null,
): UseEventStreamReturn<Data | undefined>;
/** As above, with each event's data formatted. */
export function useEventStream<Data = Json, Payload = Json>(
  options: UseEventStreamOptions<Data, Payload> & { initialData: Data; reduce: object },
): UseEventStreamReturn<Data, Payload>;
/** As above, with each event's data formatted. `data` is `initialData` until the first event. */
export function useEventStream<Payload = Json, Data = Payload>(
  options: UseEventStreamOptions<Data, Payload> & { initialData: Data },
): UseEventStreamReturn<Data | Payload, Payload>;
/** As above, with each event's data formatted. `data` is undefined until the first event. */
export function useEventStream<Payload = Json>(
  options: UseEventStreamOptions<unknown, Payload> & { reduce?: null },
): UseEventStreamReturn<Payload | undefined, Payload>;
/** As above, with each event's data formatted. `data` is undefined until the first event. */
export function useEventStream<Data = Json, Payload = Data>(
  options: UseEventStreamOptions<Data | undefined, Payload>,
): UseEventStreamReturn<Data | undefined, Payload>;
export function useEventStream(options?: object | null): unknown {
  assertReactVersion();
  const newest = useNewest<RunOptions>(options ?? {});
  const [runner] = React.useState(() => new Runner(() => newest.current));
  React.useEffect(() => runner.mount(), [runner]);

  const state = useView(runner.view);
  return React.useMemo(() => ({ ...state, start: runner.start, stop: runner.stop }), [state, runner]);
}
