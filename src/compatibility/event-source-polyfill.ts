/** The names of event-source-polyfill and its `@types` package, for code that was written against them. */
/* eslint-disable @typescript-eslint/no-explicit-any -- that code relies on `any` in these places */
import type { ConnectionOptions } from '../connection/options.js';
import type { EventSourceErrorEvent } from '../event-source/error-event.js';
import { EventSource, type EventSourceEventMap } from '../event-source/event-source.js';
import type { EventSourceMessageEvent } from '../event-source/message-event.js';
import type { AddEventListenerOptions } from './eventsource.js';

/** The options that event-source-polyfill has. `ConnectionOptions` has all of Headwater's. */
export interface EventSourcePolyfillInit {
  /** Send cookies across origins too. Default `false`. */
  withCredentials?: boolean;
  /** Request headers. */
  headers?: Record<string, string>;
  /** Reconnect after this many ms with no data. Default: never. */
  heartbeatTimeout?: number;
  /** Send the last id in this query parameter. Default: in the `Last-Event-ID` header. */
  lastEventIdQueryParameterName?: string;
  /** Accepted and ignored. Use `transport: 'xhr'` or `'fetch'`. */
  Transport?: new () => any;
}

/** An event, as event-source-polyfill types it. */
export interface PolyfillEvent {
  /** The event's name. */
  type: string;
  /** The source that fired it. */
  target: any;
}

/** An event from the server, as event-source-polyfill types it. */
export interface PolyfillMessageEvent extends PolyfillEvent {
  /** The `data` fields, joined by line feeds. */
  data: any;
  /** The newest id that the server has sent. */
  lastEventId: string;
}

type WithTarget<Type> = Type & { readonly target: any };
type PolyfillListener<Type> = (this: EventSource, event: WithTarget<Type>) => unknown;

/** A function that listens for any type of event. */
export type EventListener = (event: WithTarget<Event | EventSourceMessageEvent>) => void;

/** An object that listens for any type of event. */
export interface EventListenerObject {
  /** Called for each event. */
  handleEvent(event: WithTarget<Event>): void;
}

/** What `addEventListener` takes as a listener. */
export type EventListenerOrEventListenerObject = EventListener | EventListenerObject;

/** An `EventSource` whose events have a `target` of any type, so that `event.target.close()` compiles. */
export interface EventSourcePolyfill extends EventSource {
  /** Called each time the connection opens. */
  get onopen(): EventSource['onopen'];
  set onopen(handler: PolyfillListener<Event> | null);
  /** Called for each event that has no other type. */
  get onmessage(): EventSource['onmessage'];
  set onmessage(handler: PolyfillListener<EventSourceMessageEvent> | null);
  /** Called when an attempt fails or ends. */
  get onerror(): EventSource['onerror'];
  set onerror(handler: PolyfillListener<EventSourceErrorEvent> | null);
  /** Listens for `open`, `error`, `message`, or any type of event that the server names. */
  addEventListener<Type extends keyof EventSourceEventMap>(
    type: Type,
    listener: PolyfillListener<EventSourceEventMap[Type]>,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(
    type: string,
    listener: PolyfillListener<EventSourceMessageEvent> | EventListenerObject | null,
    options?: boolean | AddEventListenerOptions,
  ): void;
}

/** `EventSource`, under the name that event-source-polyfill gives it. The defaults are Headwater's. */
export const EventSourcePolyfill = EventSource as Pick<
  typeof EventSource,
  'CONNECTING' | 'OPEN' | 'CLOSED'
> & {
  readonly prototype: EventSourcePolyfill;
  new (
    url: string | URL,
    options?: (ConnectionOptions & Pick<EventSourcePolyfillInit, 'Transport'>) | null,
  ): EventSourcePolyfill;
};
