import { privateKey } from '../platform/private-key.js';
import { scope } from '../platform/scope.js';
import type { StreamEvent } from '../protocol/event.js';
import { BaseEvent, chainTo } from './base.js';
import { showWhenLogged } from './inspect.js';

/** The DOM's `MessageEvent` where the DOM library is loaded, and what an event has where it is not. */
export type EventSourceMessageEvent = typeof globalThis extends {
  onmessage: unknown;
  MessageEvent: { prototype: infer DomMessageEvent };
}
  ? DomMessageEvent
  : Event & {
      readonly data: string;
      readonly lastEventId: string;
      readonly origin: string;
      // The rest lets a listener take the `MessageEvent` of Node's types, and lets a test give it one.
      /* eslint-disable @typescript-eslint/no-explicit-any -- only `any` fits both ways */
      readonly source: any;
      readonly ports: any;
      initMessageEvent(...values: any[]): void;
      /* eslint-enable @typescript-eslint/no-explicit-any */
    };

const DATA: unique symbol = privateKey('data') as never;
const LAST_EVENT_ID: unique symbol = privateKey('lastEventId') as never;
const ORIGIN: unique symbol = privateKey('origin') as never;

/**
 * Passes for a `MessageEvent`, at well under half the cost of one in Chromium and in Node 24. The
 * native accessors would refuse it, so it has its own for each of them.
 */
class StreamMessageEvent extends BaseEvent {
  declare private readonly [DATA]: string;
  declare private readonly [LAST_EVENT_ID]: string;
  declare private readonly [ORIGIN]: string;

  constructor(event: StreamEvent, origin: string) {
    super(event.type);
    this[DATA] = event.data;
    this[LAST_EVENT_ID] = event.lastEventId;
    this[ORIGIN] = origin;
  }

  get data(): string {
    return this[DATA];
  }
  get lastEventId(): string {
    return this[LAST_EVENT_ID];
  }
  get origin(): string {
    return this[ORIGIN];
  }
  get source(): null {
    return null;
  }
  get ports(): never[] {
    return [];
  }
  get userActivation(): null {
    return null;
  }
  /** The standard's does nothing while an event is being dispatched. This one never does anything. */
  initMessageEvent(): void {}
}

let isPrepared = false;

export function createMessageEvent(event: StreamEvent, origin: string): Event {
  // Not at load: in Node, the first look at the global `MessageEvent` loads all of undici.
  if (!isPrepared) {
    chainToMessageEvent();
    showWhenLogged(StreamMessageEvent, 'data lastEventId origin');
    isPrepared = true;
  }
  return new StreamMessageEvent(event, origin);
}

function chainToMessageEvent(): void {
  const { MessageEvent } = scope;
  if (!MessageEvent) return;
  const { prototype } = chainTo(StreamMessageEvent, MessageEvent);
  // `for…in` lists the native accessors, but not a class's, which would hide them.
  Object.getOwnPropertyNames(prototype).forEach((name) =>
    Object.defineProperty(prototype, name, { enumerable: name in MessageEvent.prototype }),
  );
  Object.defineProperty(prototype, 'constructor', {
    enumerable: false,
    // Compiled to ES5, `super()` finds the class to build through its prototype's `constructor`.
    get() {
      return this === prototype ? StreamMessageEvent : MessageEvent;
    },
  });
}
