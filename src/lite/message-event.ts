import type { StreamEvent } from '../protocol/event.js';

const EVENT = Symbol();
const ORIGIN = Symbol();

/**
 * Passes for a `MessageEvent`. A native one makes a stream far slower in Chromium, and in workerd it
 * forgets its `lastEventId` and `origin`.
 */
export class StreamMessageEvent extends Event {
  declare private readonly [EVENT]: StreamEvent;
  declare private readonly [ORIGIN]: string;

  constructor(event: StreamEvent, origin: string) {
    super(event.type);
    this[EVENT] = event;
    this[ORIGIN] = origin;
  }

  get data(): string {
    return this[EVENT].data;
  }
  get lastEventId(): string {
    return this[EVENT].lastEventId;
  }
  get origin(): string {
    return this[ORIGIN];
  }
}

// The native class's other members would throw on this one, so it has its own.
Object.assign(StreamMessageEvent.prototype, {
  constructor: MessageEvent,
  source: null,
  ports: [],
  userActivation: null,
  initMessageEvent() {},
});
Object.setPrototypeOf(StreamMessageEvent.prototype, MessageEvent.prototype);
