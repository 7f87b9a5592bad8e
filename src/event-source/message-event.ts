import { scope } from '../platform/scope.js';
import type { StreamEvent } from '../protocol/event.js';
import { BaseEvent, chainTo } from './base.js';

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
      // The rest lets a listener take the `MessageEvent` of Node's types.
      readonly source: null;
      readonly ports: never[];
      initMessageEvent(...values: unknown[]): void;
    };

/**
 * Passes for a `MessageEvent`, at well under half the cost of one in Chromium and in Node 24. The
 * native accessors would refuse it, so it has its own for each of them.
 */
class StreamMessageEvent extends BaseEvent {
  declare private readonly _event: StreamEvent;
  declare private readonly _origin: string;

  constructor(event: StreamEvent, origin: string) {
    super(event.type);
    this._event = event;
    this._origin = origin;
  }

  get data(): string {
    return this._event.data;
  }
  get lastEventId(): string {
    return this._event.lastEventId;
  }
  get origin(): string {
    return this._origin;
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
}

/** V8 throws away the code that it has optimised for a class once no instance is left, so one stays. */
let specimen: Event | undefined;

export function createMessageEvent(event: StreamEvent, origin: string): Event {
  // Not at load: in Node, the first look at the global `MessageEvent` loads all of undici.
  if (!specimen) {
    chainToMessageEvent();
    specimen = new StreamMessageEvent({ type: '', data: '', lastEventId: '' }, '');
  }
  return new StreamMessageEvent(event, origin);
}

function chainToMessageEvent(): void {
  const { MessageEvent } = scope;
  if (!MessageEvent) return;
  const { prototype } = chainTo(StreamMessageEvent, MessageEvent);
  Object.defineProperty(prototype, 'constructor', {
    // Compiled to ES5, `super()` finds the class to build through its prototype's `constructor`.
    get() {
      return this === prototype ? StreamMessageEvent : MessageEvent;
    },
  });
}
