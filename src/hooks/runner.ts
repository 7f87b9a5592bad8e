import { checkHeaders, type RequestHeaders } from '../options/headers.js';
import { assertOption } from '../options/validate.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { EventIterator } from '../streams/event-queue.js';
import { streamEvents, type StreamOptions } from '../streams/stream-events.js';
import { followCallbacks, resolveHeaders, toError, type ReduceOptions } from './options.js';
import { View } from './view.js';

/** Where a run of `useEventStream` stands. */
export type EventStreamStatus = 'idle' | 'streaming' | 'done' | 'stopped' | 'failed';

/** The options of `useEventStream`. `Payload` is the type of each event's data. */
export interface UseEventStreamOptions<Data = string | undefined, Payload = string>
  extends StreamOptions<Payload>, ReduceOptions<Data, StreamEvent<Payload>> {}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- with no type given, data is as JSON.parse returns it
export type Json = any;

export interface RunOptions extends StreamOptions, ReduceOptions<unknown, StreamEvent<unknown>> {}

export interface RunState {
  data: unknown;
  status: EventStreamStatus;
  error: EventSourceError | null;
}

interface Run {
  events?: EventIterator<unknown>;
}

/**
 * What `useEventStream` has, in React and in Vue: one run at a time. Making one has no effect, so a render
 * may throw it away.
 */
export class Runner {
  readonly view: View<RunState>;
  private run: Run | undefined;
  private isGone = false;

  constructor(private readonly newest: () => RunOptions) {
    this.view = new View<RunState>({ data: newest().initialData, status: 'idle', error: null });
  }

  /** Returns the function that unmounts. */
  mount(): () => void {
    this.isGone = false;
    return () => {
      this.isGone = true;
      // A moment later, so that StrictMode's trial unmount stops no run that an effect has started.
      void Promise.resolve().then(() => this.isGone && this.stop());
    };
  }

  readonly start = async (url: string | URL, own?: RunOptions | null): Promise<void> => {
    void this.run?.events?.return();
    const run: Run = (this.run = {});
    const newest = mergedWith(this.newest, own ?? {});
    this.view.settle({ data: newest().initialData, status: 'streaming', error: null });

    // Of two starts in a row, such as StrictMode's, only the second sends a request.
    await undefined;
    if (this.isGone) this.stop();
    if (this.run !== run) return;
    // Inside a form's action, React holds the update above back until the action, and so the run, is over.
    this.view.notify();
    let signal: StreamOptions['signal'];
    try {
      // `onClick={start}` would otherwise ask the server for "[object Object]".
      assertOption(typeof url === 'string' || url?.href, 'url', 'be a string or a URL');
      assertOption(own == null || typeof own === 'object', 'options', 'be an object');
      const options = followCallbacks(newest);
      signal = options.signal;
      run.events = streamEvents(url, { ...options, headers: followHeaders(this.newest, own ?? {}) });
      await this.read(run, newest);
      this.end(run, 'done');
    } catch (exception) {
      if (signal?.aborted && exception === signal.reason) this.end(run, 'stopped');
      else this.end(run, 'failed', toError(run.events ? 'format' : 'request', exception));
    }
  };

  readonly stop = (): void => {
    if (this.run) this.end(this.run, 'stopped');
  };

  private async read(run: Run, newest: () => RunOptions): Promise<void> {
    const { view } = this;
    for (;;) {
      const { done, value: event } = await run.events!.next();
      if (done || this.run !== run) return;
      const { reduce, throttle } = newest();
      const data = reduce ? reduce(view.draft.data, event) : event.data;
      // `reduce` may have called `start` or `stop`.
      if (this.run === run) view.showSoon({ data }, throttle);
    }
  }

  private end(run: Run, status: EventStreamStatus, error: EventSourceError | null = null): void {
    if (this.run !== run) return;
    this.run = undefined;
    void run.events?.return();
    this.view.settle({ status, error });
  }
}

/** The newest render's options, under those of one `start`. They are merged once for each render. */
function mergedWith(newest: () => RunOptions, own: RunOptions): () => RunOptions {
  const given = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
  let base: RunOptions | undefined;
  let merged: RunOptions;
  return () => {
    if (base !== newest()) merged = { ...(base = newest()), ...given };
    return merged;
  };
}

/** For each attempt: the newest render's headers, and over them those of `start`. */
function followHeaders(newest: () => RunOptions, own: RunOptions): () => Promise<RequestHeaders> {
  // A wrong header is named at once, and not as a failure of this function.
  for (const { headers } of [newest(), own]) if (typeof headers !== 'function') checkHeaders(headers);
  return async () => {
    const [under, over] = (await Promise.all([newest(), own].map(resolveHeaders))).map(checkHeaders);
    return { ...under!.values, ...over!.values, 'Last-Event-ID': over!.lastEventId ?? under!.lastEventId };
  };
}
