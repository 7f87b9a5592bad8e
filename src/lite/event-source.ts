import { platformCallsHandlers, setHandler } from '../event-source/handlers.js';
import { assertOption } from '../options/validate.js';
import { scope } from '../platform/scope.js';
import { CLOSED, connect, CONNECTING, OPEN, type State } from './connection.js';
import type { LiteEvent, LiteOnly, LiteSourceOptions } from './types.js';

type LiteListener<Type> = (this: EventSource, event: LiteEvent<Type>) => unknown;
type AddArguments = Parameters<EventTarget['addEventListener']>;
type RemoveArguments = Parameters<EventTarget['removeEventListener']>;

/** No subclass or page can assign a symbol by accident. Unlike a `#field`, it works through a `Proxy`. */
const STATE = Symbol();

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- the end of this file defines these */
export interface EventSource {
  /** The `readyState` before `open`, and while waiting to reconnect. */
  readonly CONNECTING: 0;
  /** The `readyState` while events arrive. */
  readonly OPEN: 1;
  /** The `readyState` once it has closed for good. */
  readonly CLOSED: 2;
  /** Called each time the connection opens. */
  get onopen(): ((event: Event) => unknown) | null;
  set onopen(handler: LiteListener<'open'> | null);
  /** Called for each event that has no other type. */
  get onmessage(): ((event: LiteEvent<'message'>) => unknown) | null;
  set onmessage(handler: LiteListener<'message'> | null);
  /** Called when the connection fails or ends. `retryIn` says whether it will reconnect. */
  get onerror(): ((event: Event) => unknown) | null;
  set onerror(handler: LiteListener<'error'> | null);
  /** Listens for `open`, `error`, `message`, or any type of event that the server names. */
  addEventListener<Type extends string>(
    type: Type,
    listener: LiteListener<Type>,
    options?: AddArguments[2],
  ): void;
  addEventListener(type: string, listener: LiteListener<'message'>, options?: AddArguments[2]): void;
  addEventListener(type: string, listener: AddArguments[1], options?: AddArguments[2]): void;
  /** Removes a listener. */
  removeEventListener<Type extends string>(
    type: Type,
    listener: LiteListener<Type>,
    options?: RemoveArguments[2],
  ): void;
  removeEventListener(type: string, listener: LiteListener<'message'>, options?: RemoveArguments[2]): void;
  removeEventListener(type: string, listener: RemoveArguments[1], options?: RemoveArguments[2]): void;
}

/** The standard's `EventSource` (HTML 9.2.2), with headers, an initial id and errors that say what happened. */
export class EventSource extends EventTarget {
  /** The `readyState` before `open`, and while waiting to reconnect. */
  declare static readonly CONNECTING: 0;
  /** The `readyState` while events arrive. */
  declare static readonly OPEN: 1;
  /** The `readyState` once it has closed for good. */
  declare static readonly CLOSED: 2;

  /** @internal */
  declare readonly [STATE]: State;

  /**
   * Connects to `url`.
   * @throws a `SyntaxError` DOMException for an invalid URL, and a `TypeError` for a wrong `retry` or `reconnect`.
   */
  constructor(url: string | URL, options?: LiteOnly<LiteSourceOptions> | null) {
    super();
    options ??= {};
    assertOption((options.retry ?? 0) >= 0, 'retry', 'be 0 or more');
    assertOption(typeof (options.reconnect ?? true) === 'boolean', 'reconnect', 'be a boolean');
    this[STATE] = connect(this, parseUrl(url), options);
  }

  /** The resolved URL. Redirects do not change it. */
  get url(): string {
    return this[STATE].url;
  }

  /** Whether cookies are sent across origins. */
  get withCredentials(): boolean {
    return this[STATE].withCredentials;
  }

  /** `CONNECTING`, `OPEN` or `CLOSED`. */
  get readyState(): number {
    return this[STATE].readyState;
  }

  /** Ends the connection at once. No event follows. */
  close(): void {
    this[STATE].close();
  }
}

function parseUrl(url: string | URL): string {
  try {
    return new URL(url, scope.document?.baseURI || scope.location?.href).href;
  } catch {
    throw new DOMException('Invalid URL.', 'SyntaxError');
  }
}

for (const holder of [EventSource, EventSource.prototype])
  Object.assign(holder, { CONNECTING, OPEN, CLOSED });

/** The dispatches under way on a platform that would call a handler a second time, if it could see it. */
let dispatches = 0;

if (platformCallsHandlers()) {
  EventSource.prototype.dispatchEvent = function (event) {
    dispatches++;
    try {
      return EventTarget.prototype.dispatchEvent.call(this, event);
    } finally {
      dispatches--;
    }
  };
}

for (const type of ['open', 'message', 'error']) {
  Object.defineProperty(EventSource.prototype, 'on' + type, {
    get(this: EventSource) {
      return dispatches ? null : (this[STATE].handlers[type]?.callback ?? null);
    },
    set(this: EventSource, callback: unknown) {
      setHandler(this, this[STATE].handlers, type, callback);
    },
  });
}
