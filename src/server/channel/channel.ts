import { readOption } from '../../options/validate.js';
import type { OutgoingEvent } from '../../protocol/encoder.js';
import { ChannelBroker } from '../broker/channel-broker.js';
import type { ChannelStats } from '../broker/stats.js';
import { after, NOW, readStart, type SubscribeOptions } from '../broker/start.js';
import { resolveBackend } from '../memory/memory-store.js';
import { readRetention } from '../store/histories.js';
import type { Store } from '../store/store.js';
import { asServerStream, type EventStream } from '../stream/event-stream.js';

/** The options of a {@link Channel}. */
export interface ChannelOptions {
  /** The most events to keep for replay. Default 1000. A shared store keeps the newest even with 0. */
  history?: number | null;
  /** The most bytes of events to keep for replay. Default 16 MiB. */
  historyBytes?: number | null;
  /** The history is removed after this many ms with no event and no subscriber. Default: never. */
  ttl?: number | null;
  /** A `RedisStore` or a `PostgresStore`, to share the channel between processes. Default: this channel's own memory. */
  store?: Store | null;
  /** Channels with one store and one name are one channel. Default `default`. */
  name?: string | null;
}

/** Sends events to many streams, and replays what a client missed while it was disconnected. */
export class Channel {
  private readonly broker: ChannelBroker;
  private readonly name: string;

  constructor(given?: ChannelOptions | null) {
    const options = given ?? {};
    const backend = resolveBackend(options.store);
    this.broker = new ChannelBroker(backend, readRetention(options, Infinity));
    this.name = readOption(options, 'name', 'string') ?? 'default';
    backend.assertName?.(this.name);
  }

  /** The number of streams that are subscribed in this process. */
  get size(): number {
    return this.broker.size;
  }

  /**
   * Replays from `stream.lastEventId`, and then goes live until the stream closes. Where the history
   * does not go on from that id, the client gets a `channel.gap` event instead of the replay. Resolves
   * once the stream is live or closed. If the store fails, it ends the stream and rejects.
   */
  subscribe(stream: EventStream): Promise<void>;
  /** As above, but a client that has no id of its own begins at `options.after` or `options.last`. */
  subscribe(stream: EventStream, options?: SubscribeOptions | null): Promise<void>;
  async subscribe(stream: EventStream, options?: SubscribeOptions | null): Promise<void> {
    const [serverStream, start] = [asServerStream(stream), readStart(options) ?? NOW];
    if (this.broker.has(serverStream)) return;
    const starts = [stream.lastEventId ? after(stream.lastEventId) : start];
    await this.broker.subscribe(serverStream, { names: [this.name], starts });
  }

  /** Stores an event, sends it to every subscriber, and resolves with its id. */
  publish(event: Pick<OutgoingEvent, 'type' | 'data'>): Promise<string>;
  /** As above, with `event` as another name for `type`. */
  publish(event: Pick<OutgoingEvent, 'type' | 'event' | 'data'>): Promise<string>;
  publish(event: OutgoingEvent): Promise<string> {
    return this.broker.publish(this.name, event);
  }

  /** The id of the newest event. Read it before you load a snapshot, and subscribe with it as `after`. */
  async position(): Promise<string> {
    return (await this.broker.positions([this.name]))[0]!;
  }

  /** Removes the history. A client that holds one of its ids gets `channel.gap`. */
  delete(): Promise<void> {
    return this.broker.delete(this.name);
  }

  /** Counts this process's subscribers, and what it has published, replayed and lost. */
  stats(): ChannelStats {
    return this.broker.stats();
  }

  /** Ends every stream, with no `endMarker`, so that the clients reconnect. The history stays in its store. */
  close(): Promise<void> {
    return this.broker.close();
  }
}
