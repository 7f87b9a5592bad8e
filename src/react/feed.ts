import { BuiltInEvents, isBuiltIn, type ConnectionState } from '../client/built-in-events.js';
import { EventClient, type EventClientOptions } from '../client/event-client.js';
import { checkHeaders } from '../options/headers.js';
import { readOption } from '../options/validate.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { DEFAULT_THROTTLE, followCallbacks, resolveHeaders, toError, type ReduceOptions } from './options.js';
import { View } from './view.js';

export interface FeedOptions extends EventClientOptions, ReduceOptions<unknown, StreamEvent<unknown>> {
  on?: Record<string, ((...values: unknown[]) => unknown) | null | undefined> | null;
}

export interface FeedState {
  data: unknown;
  event: StreamEvent<unknown> | null;
  state: ConnectionState;
  error: EventSourceError | null;
}

/** What `useEventSource` has for one URL and key. Making one has no effect, so a render may throw it away. */
export class Feed {
  readonly view: View<FeedState>;
  private client: EventClient | undefined;
  private isMounted = false;
  private isWanted = true;

  /** `newest` gives undefined once another feed has taken this one's place. */
  constructor(
    private readonly url: string,
    private readonly first: FeedOptions,
    private readonly newest: (feed: Feed) => FeedOptions | undefined,
  ) {
    const state = url ? 'connecting' : 'disconnected';
    this.view = new View<FeedState>({ data: first.initialData, event: null, state, error: null });
  }

  /** Gives the function that unmounts. */
  mount(): () => void {
    this.isMounted = true;
    // A moment later, so that StrictMode's trial mount sends no request.
    void Promise.resolve().then(() => this.follow());
    return () => {
      this.isMounted = false;
      this.client?.disconnect();
      this.view.settle();
    };
  }

  setWanted(isWanted: boolean): void {
    this.isWanted = isWanted;
    this.follow();
  }

  private follow(): void {
    if (!this.isWanted) {
      this.client?.disconnect();
      return this.view.settle({ state: 'disconnected' });
    }
    if (!this.isMounted || !this.url || !this.newest(this)) return;
    try {
      void (this.client ??= this.createClient()).connect();
    } catch (exception) {
      this.view.show({ state: 'disconnected', error: toError('request', exception) });
    }
  }

  private createClient(): EventClient {
    const { view } = this;
    // Callbacks such as `onEvent` are not for a feed that has been replaced.
    const options = followCallbacks((): FeedOptions => this.newest(this) ?? {});
    readOption(options, 'on', 'object');
    if (typeof options.headers !== 'function') checkHeaders(options.headers);
    // `SharedEventSource` would take any `headers` for a sign of a user, and ask for a key.
    if (options.headers || !options.EventSource)
      options.headers = () => resolveHeaders(this.newest(this) ?? this.first);

    const client: EventClient = new EventClient(this.url, options)
      .on('stream.statechange', () => {
        // In one render with the state: the error that goes with it follows at once.
        void Promise.resolve().then(() => view.show());
        view.draft.state = client.state;
      })
      .on('stream.open', () => view.show({ error: null }))
      .on('stream.error', (error) => view.show({ error }))
      .on('*', (_, event) => this.receive(event));
    for (const type of Object.values(BuiltInEvents))
      client.on(type, (...values: unknown[]) => this.tell(type, ...values));
    client.on(
      '*',
      (data, event) => event.type === '*' || isBuiltIn(event.type) || this.tell(event.type, data, event),
    );
    client.on('*', (data, event) => this.tell('*', data, event));
    return client;
  }

  private receive(event: StreamEvent<unknown>): void {
    const options = this.newest(this);
    if (!options) return;
    const { draft } = this.view;
    draft.event = event;
    try {
      draft.data = options.reduce ? options.reduce(draft.data, event) : event.data;
    } catch (exception) {
      draft.error = toError('format', exception);
    }
    this.view.showSoon(options.throttle ?? DEFAULT_THROTTLE);
  }

  private tell(type: string, ...values: unknown[]): void {
    const handlers = this.isMounted && this.newest(this)?.on;
    // The server names the type, and could name it `constructor`.
    if (handlers && Object.prototype.hasOwnProperty.call(handlers, type)) handlers[type]?.(...values);
  }
}
