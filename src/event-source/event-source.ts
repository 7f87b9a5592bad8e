import { connect, type Connection, type ConnectionObserver } from '../connection/connection.js';
import type { ConnectionOptions } from '../connection/options.js';
import { resolveSettings, type Settings } from '../connection/settings.js';
import { checkHeaders, type RequestHeaders } from '../options/headers.js';
import { reportException, scope } from '../platform/scope.js';
import { inZone } from '../platform/zone.js';
import type { TransportName } from '../transport/transport.js';
import { BaseEvent, BaseEventTarget } from './base.js';
import { EventSourceErrorEvent } from './error-event.js';
import { setHandler } from './handlers.js';
import { createMessageEvent, type EventSourceMessageEvent } from './message-event.js';
import { schedule } from './scheduler.js';
import { CONNECT, shadow, STATE, type State } from './state.js';

/** The events that every `EventSource` has. Any other type is a message event. */
export interface EventSourceEventMap {
  /** The connection has opened, for the first time or again. */
  open: Event;
  /** An event that has no other type. */
  message: EventSourceMessageEvent;
  /** An attempt has failed or ended. */
  error: EventSourceErrorEvent;
}

type Listener<Type> = (this: EventSource, event: Type) => unknown;
/** A handler reads as this wider type, which keeps the class assignable to the DOM's. */
type Handler<Type> = ((event: Type) => unknown) | null;
type AddArguments = Parameters<EventTarget['addEventListener']>;
type RemoveArguments = Parameters<EventTarget['removeEventListener']>;

/** A plain object, unless the option was a function or something else has been assigned. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only `any` lets those fit too
type CurrentHeaders = Record<string, any>;

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- it only narrows inherited methods */
export interface EventSource {
  /** Listens for `open`, `error`, `message`, or any type of event that the server names. */
  addEventListener<Type extends keyof EventSourceEventMap>(
    type: Type,
    listener: Listener<EventSourceEventMap[Type]>,
    options?: AddArguments[2],
  ): void;
  addEventListener(
    type: string,
    listener: Listener<EventSourceMessageEvent>,
    options?: AddArguments[2],
  ): void;
  addEventListener(type: string, listener: AddArguments[1], options?: AddArguments[2]): void;
  /** Removes a listener. */
  removeEventListener<Type extends keyof EventSourceEventMap>(
    type: Type,
    listener: Listener<EventSourceEventMap[Type]>,
    options?: RemoveArguments[2],
  ): void;
  removeEventListener(
    type: string,
    listener: Listener<EventSourceMessageEvent>,
    options?: RemoveArguments[2],
  ): void;
  removeEventListener(type: string, listener: RemoveArguments[1], options?: RemoveArguments[2]): void;
}

/** The standard's `EventSource` (HTML 9.2.2), with {@link ConnectionOptions} and errors that say what happened. */
export class EventSource extends BaseEventTarget {
  /** The `readyState` before `open`, and while waiting to reconnect. */
  declare static readonly CONNECTING: 0;
  /** The `readyState` while events arrive. */
  declare static readonly OPEN: 1;
  /** The `readyState` once it has closed for good. */
  declare static readonly CLOSED: 2;
  /** The `readyState` before `open`, and while waiting to reconnect. */
  declare readonly CONNECTING: 0;
  /** The `readyState` while events arrive. */
  declare readonly OPEN: 1;
  /** The `readyState` once it has closed for good. */
  declare readonly CLOSED: 2;

  /** @internal */
  declare readonly [STATE]: State;

  /**
   * Connects to `url`.
   * @throws a `SyntaxError` DOMException for an invalid URL, and a `TypeError` for a wrong option.
   */
  constructor(url: string | URL, options?: ConnectionOptions | null) {
    super();
    if (!arguments.length) throw new TypeError('EventSource needs a URL.');
    const settings = resolveSettings(url, options);
    const given = settings.headers;
    const current: State['current'] = { headers: typeof given === 'function' ? given : given.values };
    settings.headers = () => {
      const { headers } = current;
      return (typeof headers === 'function' ? headers() : headers) as RequestHeaders;
    };
    let origin = '';
    let isScheduled = false;
    function step(): number {
      const waiting = connection.deliverNext();
      isScheduled = waiting > 0;
      return waiting;
    }

    const observer: ConnectionObserver = {
      onReady() {
        if (!isScheduled) schedule(step);
        isScheduled = true;
      },
      onOpen: (finalOrigin) => {
        origin = finalOrigin;
        this.dispatchEvent(new BaseEvent('open'));
      },
      onEvent: (event) => this.dispatchEvent(createMessageEvent(event, origin)),
      onError: (error, retryIn) => this.dispatchEvent(new EventSourceErrorEvent('error', { error, retryIn })),
      onException: reportException,
    };
    const connection = inZone('root', () => this[CONNECT](settings, observer, options ?? {}))();
    const state: State = { settings, current, connection, handlers: {} };
    Object.defineProperty(this, STATE, { value: state });
  }

  /** The resolved URL. Redirects do not change it. */
  get url(): string {
    return this[STATE].settings.url;
  }

  /** Whether cookies are sent across origins. */
  get withCredentials(): boolean {
    return this[STATE].settings.request.credentials === 'include';
  }

  /** `CONNECTING`, `OPEN` or `CLOSED`. */
  get readyState(): number {
    return this[STATE].connection.readyState;
  }

  /**
   * The id that a reconnect would resume from. It changes only when an event is delivered. A value that
   * you assign hides it, and is never sent.
   */
  get lastEventId(): string {
    return this[STATE].connection.lastEventId ?? '';
  }
  set lastEventId(value: unknown) {
    shadow(this, 'lastEventId', value);
  }

  /** The headers of the next request, at first those of the option. Replace or change them to refresh a token. */
  get headers(): CurrentHeaders {
    return this[STATE].current.headers;
  }
  set headers(headers: ConnectionOptions['headers']) {
    if (typeof headers !== 'function') checkHeaders(headers);
    this[STATE].current.headers = headers ?? {};
  }

  /** The transport in use. A value that you assign hides it, and changes nothing else. */
  get transport(): TransportName {
    return this[STATE].settings.transport.name;
  }
  set transport(value: unknown) {
    shadow(this, 'transport', value);
  }

  /** Called each time the connection opens. */
  get onopen(): Handler<Event> {
    return handlerOf(this[STATE], 'open');
  }
  set onopen(handler: Listener<Event> | null) {
    setHandler(this, this[STATE].handlers, 'open', handler);
  }

  /** Called for each event that has no other type. */
  get onmessage(): Handler<EventSourceMessageEvent> {
    return handlerOf(this[STATE], 'message');
  }
  set onmessage(handler: Listener<EventSourceMessageEvent> | null) {
    setHandler(this, this[STATE].handlers, 'message', handler);
  }

  /** Called when the connection fails or ends. `retryIn` says whether it will reconnect. */
  get onerror(): Handler<Event> {
    return handlerOf(this[STATE], 'error');
  }
  set onerror(handler: Listener<EventSourceErrorEvent> | null) {
    setHandler(this, this[STATE].handlers, 'error', handler);
  }

  /** Ends the connection at once. No event follows. */
  close(): void {
    this[STATE].connection.close();
  }

  /** @internal Where a subclass gets its events from elsewhere. */
  protected [CONNECT](settings: Settings, observer: ConnectionObserver, _options: object): Connection {
    return connect(settings, observer);
  }
}

function handlerOf<Type>({ handlers }: State, type: string): Handler<Type> {
  return (handlers[type]?.callback as Handler<Type> | undefined) ?? null;
}

['CONNECTING', 'OPEN', 'CLOSED'].forEach((name, value) => {
  Object.defineProperty(EventSource, name, { value, enumerable: true });
  Object.defineProperty(EventSource.prototype, name, { value, enumerable: true });
});

if (scope.Symbol?.toStringTag) {
  Object.defineProperty(EventSource.prototype, Symbol.toStringTag, {
    value: 'EventSource',
    configurable: true,
  });
  // Libraries that take an EventSource class look for this before they pass it a `fetch`.
  Object.defineProperty(EventSource, Symbol.for('eventsource.supports-fetch-override'), { value: true });
}
