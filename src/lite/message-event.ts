import type { StreamEvent } from '../protocol/event.js';

/**
 * Passes for a `MessageEvent`. A native one makes a stream far slower in Chromium, and in workerd it
 * forgets its `lastEventId` and `origin`.
 */
export class StreamMessageEvent extends Event {
  constructor(
    private readonly _event: StreamEvent,
    private readonly _origin: string,
  ) {
    super(_event.type);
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
}

// The native class's other members would throw on this one, so it has its own.
const others = {
  constructor: MessageEvent,
  source: null,
  ports: [],
  userActivation: null,
  initMessageEvent() {},
};
Object.setPrototypeOf(Object.assign(StreamMessageEvent.prototype, others), MessageEvent.prototype);
