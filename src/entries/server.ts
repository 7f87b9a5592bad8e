export { encodeEvent, type OutgoingEvent } from '../protocol/encoder.js';
export { Channel, type ChannelOptions } from '../server/channel/channel.js';
export type { SubscribeOptions } from '../server/channel/subscribers.js';
export { ListenerRegistry, type ListenerRegistryOptions } from '../server/listeners/registry.js';
export type { Store } from '../server/store/store.js';
export type { EventStream } from '../server/stream/event-stream.js';
export { createEventStream, type NodeRequest, type NodeResponse } from '../server/stream/node.js';
export type { EventStreamOptions } from '../server/stream/options.js';
export { createEventResponse } from '../server/stream/response.js';
