import * as Vue from 'vue';
import type { Ref } from 'vue';
import {
  Runner,
  type EventStreamStatus,
  type Json,
  type RunOptions,
  type UseEventStreamOptions,
} from '../hooks/runner.js';
import type { EventSourceError } from '../protocol/error.js';
import type { PlainFormat } from '../protocol/format.js';
import { assertVueVersion } from './version.js';

/** What {@link useEventStream} returns. */
export interface UseEventStreamReturn<Data = string | undefined, Payload = string> {
  /** What `reduce` has made of this run's events, or else the data of the newest. A failure keeps it. */
  readonly data: Readonly<Ref<Data>>;
  /** `idle`, `streaming`, `done`, `stopped` or `failed`. */
  readonly status: Readonly<Ref<EventStreamStatus>>;
  /** Why the run has failed. */
  readonly error: Readonly<Ref<EventSourceError | null>>;
  /**
   * Makes a request, in place of any run that is under way. `options` win over the composable's, and their
   * headers are added to its. It resolves when the run is over, and never rejects.
   */
  readonly start: (url: string | URL, options?: UseEventStreamOptions<Data, Payload> | null) => Promise<void>;
  /** Stops reading, and frees the socket. It does not cancel a resumable stream on the server. */
  readonly stop: () => void;
}

/** Reads a stream that has an end, such as a model's answer, each time that you call `start`. It stops with its scope. */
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
export function useEventStream(given?: object | null): unknown {
  assertVueVersion();
  const options: RunOptions = given ?? {};
  const runner = new Runner(() => options);
  const { view, start, stop } = runner;
  const data = Vue.shallowRef(view.shown.state.data);
  const error = Vue.shallowRef(view.shown.state.error);
  const status = Vue.shallowRef(view.shown.state.status);
  // A synchronous watcher of `status` finds the other two set. One that calls `start` changes what is shown.
  view.subscribe(() => {
    data.value = view.shown.state.data;
    error.value = view.shown.state.error;
    status.value = view.shown.state.status;
  });

  if (Vue.getCurrentScope()) {
    const unmount = runner.mount();
    Vue.onScopeDispose(() => {
      unmount();
      stop();
    });
  }
  return { data, status, error, start, stop };
}
