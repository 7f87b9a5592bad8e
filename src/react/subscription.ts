import type { ConnectionState } from '../client/built-in-events.js';
import { EventClient, type EventClientOptions } from '../client/event-client.js';
import { routeEvents } from '../hooks/events.js';
import { followCallbacks, resolveHeaders, toError, type ReduceOptions } from '../hooks/options.js';
import { View } from '../hooks/view.js';
import { checkHeaders } from '../options/headers.js';
import { readOption } from '../options/validate.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';

export interface SubscriptionOptions
  extends EventClientOptions, ReduceOptions<unknown, StreamEvent<unknown>> {
  on?: Record<string, ((...values: unknown[]) => unknown) | null | undefined> | null;
  resumeOnUrlChange?: boolean | null;
}

export interface SubscriptionState {
  data: unknown;
  event: StreamEvent<unknown> | null;
  state: ConnectionState;
  error: EventSourceError | null;
}

/** What `useEventSource` has for one URL and key. Making one has no effect, so a render may throw it away. */
export class Subscription {
  readonly view: View<SubscriptionState>;
  private client: EventClient | undefined;
  private isMounted = false;
  private isWanted = true;
  private readonly key: string | null;
  /** The subscription that this one goes on from, until `takeOver()`. */
  private predecessor: Subscription | undefined;
  private inheritedId: string | undefined;

  /** `newest` returns undefined once another subscription has taken this one's place. */
  constructor(
    private readonly url: string,
    options: SubscriptionOptions,
    previous: Subscription | undefined,
    private readonly newest: (subscription: Subscription) => SubscriptionOptions | undefined,
  ) {
    this.key = options.key ?? null;
    if (options.resumeOnUrlChange && url && previous?.url && previous.key === this.key)
      this.predecessor = previous;
    const { data, event } = this.predecessor?.view.draft ?? { data: options.initialData, event: null };
    const state = url ? 'connecting' : 'disconnected';
    this.view = new View<SubscriptionState>({ data, event, state, error: null });
  }

  /**
   * Takes the predecessor's data and id at the commit. Events may have come since the render. Those that come
   * before its connection closes are not reduced, so the id must not count them.
   */
  takeOver(): void {
    const { predecessor } = this;
    if (!predecessor) return;
    this.predecessor = undefined;
    this.inheritedId = predecessor.client?.lastEventId || predecessor.inheritedId;
    const { data, event } = predecessor.view.draft;
    Object.assign(this.view.draft, { data, event });
  }

  /** Returns the function that unmounts. */
  mount(): () => void {
    this.isMounted = true;
    this.view.show();
    this.connectSoon();
    return () => {
      this.isMounted = false;
      this.client?.disconnect();
      this.view.settle();
    };
  }

  connect(): void {
    this.isWanted = true;
    this.connectSoon();
  }

  disconnect(): void {
    this.isWanted = false;
    this.client?.disconnect();
    this.view.settle({ state: 'disconnected' });
  }

  /** A moment later, so that StrictMode's trial mount sends no request. */
  private connectSoon(): void {
    void Promise.resolve().then(() => {
      if (!this.isWanted || !this.isMounted || !this.url || !this.newest(this)) return;
      try {
        void (this.client ??= this.createClient()).connect();
      } catch (exception) {
        this.view.show({ state: 'disconnected', error: toError('request', exception) });
      }
    });
  }

  private createClient(): EventClient {
    // Callbacks such as `onEvent` are not for a subscription that has been replaced.
    const options = followCallbacks((): SubscriptionOptions => this.newest(this) ?? {});
    const handlers = readOption(options, 'on', 'object') ?? {};
    for (const type of Object.keys(handlers)) readOption(handlers, type, 'function');
    readOption(options, 'resumeOnUrlChange', 'boolean');
    // A source that joins a shared connection calls no `headers` function, so it needs that id as an option.
    const idInHeaders =
      typeof options.headers === 'function' ? undefined : checkHeaders(options.headers).lastEventId;
    options.lastEventId = this.inheritedId ?? options.lastEventId ?? idInHeaders;
    // `SharedEventSource` would take any `headers` for a sign of a user, and ask for a key.
    if (options.headers || options.key || !options.EventSource)
      options.headers = () => resolveHeaders(this.newest(this) ?? {});

    const client = new EventClient(this.url, options)
      .on('stream.statechange', ({ currentState }) => this.changeState(currentState))
      .on('stream.open', () => this.view.show({ error: null }))
      .on('stream.error', (error) => this.fail(error))
      .on('*', (_, event) => this.receive(event));
    routeEvents(client, (type, ...values) => this.tell(type, ...values));
    return client;
  }

  private changeState(state: ConnectionState): void {
    // `Activity` unmounts and mounts again. A stream that had ended or failed stays so; any other reconnects.
    if (state === 'disconnected' && this.isMounted) this.isWanted = false;
    this.view.show({ state: state === 'disconnected' && this.isWanted ? 'connecting' : state });
  }

  private fail(error: EventSourceError): void {
    // While connected, it is one event that has failed, and the next thousand may too.
    if (this.view.draft.state === 'connected') this.showSoon({ error });
    else this.view.show({ error });
  }

  private receive(event: StreamEvent<unknown>): void {
    const reduce = this.newest(this)?.reduce;
    try {
      this.showSoon({ event, data: reduce ? reduce(this.view.draft.data, event) : event.data });
    } catch (exception) {
      this.showSoon({ event, error: toError('format', exception) });
    }
  }

  private showSoon(changes: Partial<SubscriptionState>): void {
    this.view.showSoon(changes, this.newest(this)?.throttle);
  }

  private tell(type: string, ...values: unknown[]): void {
    const handlers = this.isMounted && this.newest(this)?.on;
    // The server names the type, and could name it `constructor`.
    if (handlers && Object.prototype.hasOwnProperty.call(handlers, type)) handlers[type]?.(...values);
  }
}
