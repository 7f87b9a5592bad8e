import * as Vue from 'vue';
import type { Ref } from 'vue';
import type { ConnectionState, ErrorHandler, Gap, GapHandler } from '../client/built-in-events.js';
import { Emitter } from '../client/emitter.js';
import { EventClient, type EventClientOptions } from '../client/event-client.js';
import { routeEvents, type MappedEvent, type MappedHandlers } from '../hooks/events.js';
import { readOption } from '../options/validate.js';
import { scope } from '../platform/scope.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { assertVueVersion } from './version.js';

type Url = string | URL | null | undefined;

/** The options of {@link useEventSource}: those of `EventClient`, and two more. */
export interface UseEventSourceOptions extends EventClientOptions {
  /** `false` waits for `connect()`. Default `true`. */
  immediate?: boolean | null;
  /** A new URL keeps the last event id, `data` and `event`. An empty URL still starts afresh. Default `false`. */
  resumeOnUrlChange?: boolean | null;
}

/** What {@link useEventSource} returns. */
export interface UseEventSourceReturn<Data> {
  /** The data of the newest event, of any type. */
  readonly data: Readonly<Ref<Data | null>>;
  /** The newest event. It is a new object each time, so a watcher sees equal messages too. */
  readonly event: Readonly<Ref<StreamEvent<Data> | null>>;
  /** `disconnected`, `connecting` or `connected`. */
  readonly state: Readonly<Ref<ConnectionState>>;
  /** The newest error, until the connection opens again. */
  readonly error: Readonly<Ref<EventSourceError | null>>;
  /** Calls `handler` for each error. Its second argument says when the client reconnects. */
  on(type: 'stream.error', handler: ErrorHandler): () => void;
  /** Calls `handler` each time the server says that events were lost. */
  on(type: 'channel.gap', handler: GapHandler<Gap>): () => void;
  /** Calls `handler` as `EventClient` does, whatever the URL becomes. Returns the function that removes it. */
  on<Payload = Data>(
    type: string,
    handler: (data: Payload, event: StreamEvent<Payload>) => unknown,
  ): () => void;
  /** Connects, unless it has already. */
  connect(): void;
  /** Closes the connection, and follows no URL until `connect()`. */
  disconnect(): void;
}

/** What {@link useEventSource} returns when it is given a map of events. */
export interface UseTypedEventSourceReturn<Data, Events> extends Omit<
  UseEventSourceReturn<Data & Events[keyof Events]>,
  'event' | 'on'
> {
  /** The newest event. It is a new object each time, so a watcher sees equal messages too. */
  readonly event: Readonly<Ref<MappedEvent<Events> | null>>;
  /** Calls `handler` as `EventClient` does, whatever the URL becomes. Returns the function that removes it. */
  on<Type extends keyof MappedHandlers<Events>>(
    type: Type,
    handler: MappedHandlers<Events>[Type],
  ): () => void;
}

// With no map, no URL fits the first overload. The second stays last, which is the one that `ReturnType` reads.

/** Follows a stream. `useEventSource<unknown, Events>` takes the same map as `EventClient<Events>`. */
export function useEventSource<Data, Events extends object = never>(
  url: [Events] extends [never] ? never : Url | Readonly<Ref<Url>> | (() => Url),
  options?: UseEventSourceOptions | null,
): UseTypedEventSourceReturn<Data, Events>;
/**
 * Follows a stream for as long as the current scope lasts. `url` may be a ref or a getter, and while it
 * is empty there is no connection. A component connects once it is mounted, so never on the server.
 */
export function useEventSource<Data = unknown>(
  url: Url | Readonly<Ref<Url>> | (() => Url),
  options?: UseEventSourceOptions | null,
): UseEventSourceReturn<Data>;
export function useEventSource(
  url: Url | Readonly<Ref<Url>> | (() => Url),
  options?: UseEventSourceOptions | null,
): unknown {
  assertVueVersion();
  const resumes = readOption(options ?? {}, 'resumeOnUrlChange', 'boolean');
  const data = Vue.shallowRef<unknown>(null);
  const event = Vue.shallowRef<StreamEvent<unknown> | null>(null);
  const state = Vue.shallowRef<ConnectionState>('disconnected');
  const error = Vue.shallowRef<EventSourceError | null>(null);
  const emitter = new Emitter();
  const readUrl = (): string => String((typeof url === 'function' ? url() : Vue.unref(url)) || '');

  const instance = Vue.getCurrentInstance() as {
    isMounted?: boolean;
    proxy?: { _isMounted?: boolean };
  } | null;
  let mayConnect = !instance || isMounted(instance);
  // Outside a component, having no page is the only sign of a server.
  let isWanted = options?.immediate ?? !!(instance || scope.location);
  let current: { client: EventClient; url: string } | undefined;
  /** The id that an earlier URL's connection reached, with `resumeOnUrlChange`. */
  let inheritedId: string | undefined;

  function createClient(target: string): EventClient {
    const client = new EventClient(target, inheritedId ? { ...options, lastEventId: inheritedId } : options)
      .on('stream.statechange', () => (state.value = current?.client.state ?? 'disconnected'))
      .on('stream.open', () => (error.value = null))
      .on('stream.error', (failure) => (error.value = failure))
      .on('*', (value, received) => {
        data.value = value;
        event.value = received;
      });
    routeEvents(client, (type, ...values) => emitter.emit(type, ...values));
    return client;
  }

  function leave(keepsPlace: boolean): void {
    const client = current?.client;
    current = undefined;
    // Before the disconnect, because a handler of `stream.close` may connect again.
    inheritedId = keepsPlace ? client?.lastEventId : undefined;
    client?.disconnect();
    error.value = null;
    if (!keepsPlace) data.value = event.value = null;
  }

  function follow(): void {
    const target = readUrl();
    if (!target || (current && current.url !== target)) leave(!!resumes && !!target);
    if (!target || !isWanted || !mayConnect) return;
    current ??= { client: createClient(target), url: target };
    void current.client.connect();
  }

  function connect(): void {
    isWanted = true;
    follow();
  }

  function disconnect(): void {
    isWanted = false;
    current?.client.disconnect();
  }

  let isDisposed = false;
  if (Vue.getCurrentScope()) {
    Vue.onScopeDispose(() => {
      isDisposed = true;
      mayConnect = false;
      disconnect();
    });
  }
  if (!mayConnect) {
    Vue.onMounted(() => {
      mayConnect = !isDisposed;
      follow();
    });
  }
  Vue.watch(readUrl, follow);
  follow();

  function on(type: string, handler: (...values: never[]) => unknown): () => void {
    emitter.add(type, handler, false);
    return () => emitter.remove(type, handler);
  }
  return { data, event, state, error, on, connect, disconnect };
}

/** Vue 3 keeps this on the instance, and Vue 2 on its proxy, which Vue 3 would warn of being asked. */
function isMounted(instance: { isMounted?: boolean; proxy?: { _isMounted?: boolean } }): boolean {
  return instance.isMounted ?? !!instance.proxy?._isMounted;
}
