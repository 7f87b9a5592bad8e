import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';

/** The states of an `EventClient`. While it waits to reconnect, it is `connecting`. */
export const ConnectionState = {
  DISCONNECTED: 'disconnected',
  CONNECTING: 'connecting',
  CONNECTED: 'connected',
} as const;
/** One of the states of an `EventClient`. */
export type ConnectionState = (typeof ConnectionState)[keyof typeof ConnectionState];

/** The names of an `EventClient`'s own events. A server cannot forge them. */
export const BuiltInEvents = {
  OPEN: 'stream.open',
  CLOSE: 'stream.close',
  ERROR: 'stream.error',
  STATE_CHANGE: 'stream.statechange',
} as const;

/** What an `EventClient`'s own events carry. */
export interface BuiltInEventMap {
  /** The connection has opened, for the first time or again. */
  'stream.open': { url: string };
  /** The client has stopped. `manual` says that `disconnect()` or the signal did it. */
  'stream.close': { manual: boolean };
  /** An attempt has failed or ended, or an event has failed its `format`. */
  'stream.error': EventSourceError;
  /** `state` has changed. */
  'stream.statechange': { previousState: ConnectionState; currentState: ConnectionState };
}

/** The second argument of a `stream.error` handler. */
export interface ErrorOutcome {
  /** The ms until the client reconnects. Undefined if it has stopped, or if only an event's `format` failed. */
  readonly retryIn: number | undefined;
}

export type ErrorHandler = (error: EventSourceError, outcome: ErrorOutcome) => unknown;

/** What Headwater's server says when it cannot replay all that a client has missed. */
export interface Gap {
  /** The id after which events were lost. */
  lastEventId: string;
  /** From a hub: the channel that lost them. */
  channel?: string;
}

/** The data of a `channel.gap` event. A map that has this type of event says what it is. */
export type GapData<Events> = 'channel.gap' extends keyof Events ? Events['channel.gap'] : Gap;

export type GapHandler<Data> = (data: Data, event: StreamEvent<Data>) => unknown;

export function isBuiltIn(type: string): boolean {
  return type.startsWith('stream.') && (Object.values(BuiltInEvents) as string[]).includes(type);
}
