import { privateKey } from '../platform/private-key.js';
import { reportException } from '../platform/scope.js';

/** `EventTarget` and `Event` for engines that lack them, or cannot construct them. */

interface Registration {
  type: string;
  listener: EventListenerOrEventListenerObject;
  capture: boolean;
  once?: boolean;
  isRemoved?: boolean;
}

const REGISTRATIONS: unique symbol = privateKey('registrations') as never;
const IS_STOPPED: unique symbol = privateKey('isStopped') as never;

type ListenerOptions = boolean | AddEventListenerOptions | undefined;
type StoppableEvent = Event & { [IS_STOPPED]?: boolean };

const NONE = 0;
const AT_TARGET = 2;

/** Defines own properties, where plain assignment would run into a native prototype's accessors. */
function define(target: object, values: Record<string, unknown>): void {
  for (const name in values) {
    try {
      Object.defineProperty(target, name, {
        value: values[name],
        writable: true,
        configurable: true,
        enumerable: true,
      });
    } catch {
      // A native event of an old engine keeps its own value.
    }
  }
}

/** Its members are all its own, Firefox's too: a subclass may chain to `MessageEvent`, whose accessors would throw. */
export function FallbackEvent(this: StoppableEvent, type: string): void {
  define(this, {
    type,
    target: null,
    currentTarget: null,
    eventPhase: NONE,
    bubbles: false,
    cancelable: false,
    defaultPrevented: false,
    isTrusted: false,
    composed: false,
    srcElement: null,
    originalTarget: null,
    explicitOriginalTarget: null,
    returnValue: true,
    cancelBubble: false,
    timeStamp: Date.now(),
    preventDefault() {},
    stopPropagation() {},
    stopImmediatePropagation: () => (this[IS_STOPPED] = true),
  });
}

export class FallbackEventTarget {
  /** Replaced, never changed in place, so that a dispatch keeps the list that it began with. */
  declare [REGISTRATIONS]: Registration[];

  constructor() {
    this[REGISTRATIONS] = [];
  }

  addEventListener(type: string, listener: Registration['listener'] | null, options?: ListenerOptions): void {
    const { once, signal } = Object(options) as AddEventListenerOptions;
    if (!listener || signal?.aborted || find(this, type, listener, options)) return;
    this[REGISTRATIONS] = this[REGISTRATIONS].concat({ type, listener, capture: captures(options), once });
    signal?.addEventListener('abort', () => this.removeEventListener(type, listener, options));
  }

  removeEventListener(
    type: string,
    listener: Registration['listener'] | null,
    options?: ListenerOptions,
  ): void {
    const found = find(this, type, listener, options);
    if (!found) return;
    found.isRemoved = true;
    this[REGISTRATIONS] = this[REGISTRATIONS].filter((other) => other !== found);
  }

  dispatchEvent(event: StoppableEvent): boolean {
    define(event, { target: this, currentTarget: this, eventPhase: AT_TARGET });
    this[REGISTRATIONS].forEach(({ type, listener, capture, once, isRemoved }) => {
      if (type !== event.type || isRemoved || event[IS_STOPPED]) return;
      if (once) this.removeEventListener(type, listener, capture);
      try {
        if (typeof listener === 'function') listener.call(this, event);
        else listener.handleEvent(event);
      } catch (exception) {
        reportException(exception);
      }
    });
    define(event, { currentTarget: null, eventPhase: NONE });
    return !event.defaultPrevented;
  }
}

function find(
  target: FallbackEventTarget,
  type: string,
  listener: unknown,
  options: ListenerOptions,
): Registration | undefined {
  return target[REGISTRATIONS].filter(
    (other) => other.type === type && other.listener === listener && other.capture === captures(options),
  )[0];
}

function captures(options: ListenerOptions): boolean {
  return !!(typeof options === 'object' ? options?.capture : options);
}
