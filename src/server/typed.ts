import type { OutgoingEvent } from '../protocol/encoder.js';
import { Channel as UntypedChannel, type ChannelOptions } from './channel/channel.js';
import { Hub as UntypedHub, type HubOptions } from './hub/hub.js';

// `Channel` and `Hub` with a map of events. The map is for the compiler alone: the classes know nothing of it.
// Each has a last constructor with no map, which `InstanceType` reads. The generic one would give it `object`.

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- any event, and any other map's hub, fits it
type NoMap = any;

/** An event with no name is a `message`. */
type NameOf<Type> =
  | { type: Type; event?: Type | null }
  | { type?: null; event: Type }
  | (Type extends 'message' ? { type?: null; event?: null } : never);

type EventInMap<Events> = {
  [Type in keyof Events & string]-?: NameOf<Type> &
    (undefined extends Events[Type] ? { data?: Events[Type] } : { data: Events[Type] });
}[keyof Events & string];

/** An event to publish. With a map, its `type` and `data` must be in it. */
type PublishedEvent<Events> = Pick<OutgoingEvent, 'type' | 'event' | 'data'> &
  (unknown extends Events ? unknown : EventInMap<Events>);

/** Sends events to many streams, and replays what a client missed. `Events` maps each type to its data. */
export interface Channel<Events extends object = NoMap> extends UntypedChannel {
  /** Stores an event, sends it to every subscriber, and resolves with its id. */
  publish(event: PublishedEvent<Events>): Promise<string>;
}

/** Makes a channel. `new Channel<Events>()` takes the same map as `EventClient<Events>`. */
export const Channel: {
  new <Events extends object = NoMap>(options?: ChannelOptions | null): Channel<Events>;
  new (options?: ChannelOptions | null): Channel;
  readonly prototype: Channel;
} = UntypedChannel;

/** Channels by name, several of which can share a stream. `Events` maps each type of event to its data. */
export interface Hub<Events extends object = NoMap> extends UntypedHub {
  /** Stores an event, and sends it to the channel's subscribers. Resolves with its id within that channel. */
  publish(name: string, event: PublishedEvent<Events>): Promise<string>;
}

/** Makes a hub. `new Hub<Events>()` takes the same map as `EventClient<Events>`. */
export const Hub: {
  new <Events extends object = NoMap>(options?: HubOptions | null): Hub<Events>;
  new (options?: HubOptions | null): Hub;
  readonly prototype: Hub;
} = UntypedHub;
