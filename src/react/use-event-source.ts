import * as React from 'react';
import type { ConnectionState } from '../client/built-in-events.js';
import type { EventClientOptions } from '../client/event-client.js';
import type { EventHandlers, EventOf } from '../hooks/events.js';
import type { ReduceOptions } from '../hooks/options.js';
import type { EventSourceError } from '../protocol/error.js';
import { useNewest } from './newest.js';
import { Subscription, type SubscriptionOptions } from './subscription.js';
import { useView } from './use-view.js';
import { assertReactVersion } from './version.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- with no map, data is as JSON.parse returns it
type AnyEvents = Record<string, any>;

/** The options of {@link useEventSource}. `Events` maps each type of event to the type of its data. */
export interface UseEventSourceOptions<Events = AnyEvents, Data = Events[keyof Events] | undefined>
  extends EventClientOptions, ReduceOptions<Data, EventOf<Events>> {
  /** Handlers by the type of event, as for `EventClient`'s `on`. */
  on?: EventHandlers<Events> | null;
  /** A new key, such as another user's id, makes a new connection. `SharedEventSource` shares only within one. */
  key?: string | null;
  /** A new URL keeps the last event id and `data`. An empty URL or a new key still starts afresh. Default `false`. */
  resumeOnUrlChange?: boolean | null;
}

/** What {@link useEventSource} returns. */
export interface UseEventSourceReturn<Events = AnyEvents, Data = Events[keyof Events] | undefined> {
  /** What `reduce` has made of the events, or else the data of the newest. */
  readonly data: Data;
  /** The newest event. */
  readonly event: EventOf<Events> | null;
  /** `disconnected`, `connecting` or `connected`. */
  readonly state: ConnectionState;
  /** The newest error, until the connection opens again. */
  readonly error: EventSourceError | null;
  /** Connects again after `disconnect()` or a failure. It resumes from the last id, and keeps `data`. */
  readonly connect: () => void;
  /** Closes the connection until `connect()`, a new URL or a new key. */
  readonly disconnect: () => void;
}

/** Follows a stream while the component is mounted. With no URL, and on the server, there is no connection. */
export function useEventSource<Events extends object = AnyEvents, Data = Events[keyof Events]>(
  url: string | URL | null | undefined,
  options: UseEventSourceOptions<Events, Data> & { initialData: Data; reduce: object },
): UseEventSourceReturn<Events, Data>;
/** Follows a stream while the component is mounted. `data` is `initialData` until the first event. */
export function useEventSource<Events extends object = AnyEvents, Data = Events[keyof Events]>(
  url: string | URL | null | undefined,
  options: UseEventSourceOptions<Events, Data> & { initialData: Data },
): UseEventSourceReturn<Events, Data | Events[keyof Events]>;
/** Follows a stream while the component is mounted. `data` is undefined until the first event. */
export function useEventSource<Events extends object = AnyEvents, Data = Events[keyof Events]>(
  url: string | URL | null | undefined,
  options?: UseEventSourceOptions<Events, Data | undefined> | null,
): UseEventSourceReturn<Events, Data | undefined>;
export function useEventSource(url: string | URL | null | undefined, given?: object | null): unknown {
  assertReactVersion();
  const options: SubscriptionOptions = given ?? {};
  const target = String(url || '');
  const committed = React.useRef<Subscription>(undefined);
  const subscription: Subscription = React.useMemo(
    () =>
      new Subscription(target, options, committed.current, (asking) =>
        asking === newest.current.subscription ? newest.current.options : undefined,
      ),
    [target, options.key ?? null],
  );
  const newest = useNewest({ subscription, options });
  React.useInsertionEffect(() => {
    committed.current = subscription;
    subscription.takeOver();
  }, [subscription]);
  React.useEffect(() => subscription.mount(), [subscription]);

  const state = useView(subscription.view);
  const connect = React.useCallback(() => newest.current.subscription.connect(), [newest]);
  const disconnect = React.useCallback(() => newest.current.subscription.disconnect(), [newest]);
  return React.useMemo(() => ({ ...state, connect, disconnect }), [state, connect, disconnect]);
}
