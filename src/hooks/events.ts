import {
  BuiltInEvents,
  isBuiltIn,
  type BuiltInEventMap,
  type ErrorHandler,
  type GapData,
  type GapHandler,
} from '../client/built-in-events.js';
import type { EventClient } from '../client/event-client.js';
import type { StreamEvent } from '../protocol/event.js';

/** Calls `tell` for each handler that `client` would call, with the type that the handler is for. */
export function routeEvents(client: EventClient, tell: (type: string, ...values: unknown[]) => void): void {
  for (const type of Object.values(BuiltInEvents))
    client.on(type, (...values: unknown[]) => tell(type, ...values));
  // A listener for each, so that a handler which throws stops no other.
  client.on(
    '*',
    (data, event) => event.type === '*' || isBuiltIn(event.type) || tell(event.type, data, event),
  );
  client.on('*', (data, event) => tell('*', data, event));
}

/** Any event of the map. Checking its `type` narrows its `data`. */
export type EventOf<Events> = {
  [Type in keyof Events & string]: StreamEvent<Events[Type]> & { type: Type };
}[keyof Events & string];

/** The handler of an event from the server. With no map, that of `stream.error` must fit it too, hence `retryIn`. */
type Handler<Type, Data> = Type extends keyof BuiltInEventMap | '*'
  ? unknown
  : (
      data: Data,
      event: StreamEvent<Data> & (string extends Type ? { retryIn: undefined } : unknown),
    ) => unknown;

/** React's `on` option, where each handler is optional. */
export type EventHandlers<Events> = {
  [Type in keyof Events & string]?: Handler<Type, Events[Type]> | null;
} & {
  [Type in Exclude<keyof BuiltInEventMap, 'stream.error'>]?:
    ((data: BuiltInEventMap[Type]) => unknown) | null;
} & {
  'stream.error'?: ErrorHandler | null;
  'channel.gap'?: GapHandler<GapData<Events>> | null;
  '*'?: ((data: Events[keyof Events], event: EventOf<Events>) => unknown) | null;
};

/** `EventOf` under the name that Vue's released declarations have. The API report holds both as they are. */
export type MappedEvent<Events> = {
  [Type in keyof Events & string]: StreamEvent<Events[Type]> & { type: Type };
}[keyof Events & string];

/** The handlers that Vue's `on` takes. */
export type MappedHandlers<Events> = {
  [Type in keyof Events & string]: (data: Events[Type], event: StreamEvent<Events[Type]>) => unknown;
} & {
  [Type in Exclude<keyof BuiltInEventMap, 'stream.error'>]: (data: BuiltInEventMap[Type]) => unknown;
} & {
  'stream.error': ErrorHandler;
  'channel.gap': GapHandler<GapData<Events>>;
  '*': (data: Events[keyof Events], event: MappedEvent<Events>) => unknown;
};
