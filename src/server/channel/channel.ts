import { readOption } from '../../options/validate.js';
import { toBytes } from '../../platform/bytes.js';
import type { OutgoingEvent } from '../../protocol/encoder.js';
import { resolveStore } from '../store/memory-store.js';
import { readRetention } from '../store/retention.js';
import { NO_HISTORY, sequenceOf, somePatience, type HistoryStore, type Store } from '../store/store.js';
import { asServerStream, type EventStream, type ServerStream } from '../stream/event-stream.js';
import { Audience } from './audience.js';
import { eventBlock, gapBlock, positionBlock } from './blocks.js';
import { Publisher } from './publisher.js';
import { replayAndJoin, type Follower } from './replay.js';
import { claim, readAfter, seeOff, untilLive, type SubscribeOptions } from './subscribers.js';
import { Tail } from './tail.js';

/** The options of a {@link Channel}. */
export interface ChannelOptions {
  /** The most events to keep for replay. Default 1000. */
  history?: number | null;
  /** The most bytes of events to keep for replay. Default 16 MiB. */
  historyBytes?: number | null;
  /** The history is removed after this many ms with no event and no subscriber. Default: never. */
  ttl?: number | null;
  /** A `RedisStore`, to share the channel between processes. Default: this channel's own memory. */
  store?: Store | null;
  /** Channels with one store and one name are one channel. Default `default`. */
  name?: string | null;
}

/** Sends events to many streams, and replays what a client missed while it was disconnected. */
export class Channel {
  private readonly store: HistoryStore;
  private readonly name: string;
  private readonly publisher: Publisher;
  private readonly subscribers = new Set<ServerStream>();
  private readonly audience = new Audience();
  /** There is one only while there are subscribers. */
  private tail: Tail | undefined;
  private closing: Promise<void> | undefined;

  constructor(given?: ChannelOptions | null) {
    const options = given ?? {};
    this.store = resolveStore(options.store).histories(readRetention(options, Infinity));
    this.name = readOption(options, 'name', 'string') ?? 'default';
    this.publisher = new Publisher(this.store);
  }

  /** The number of streams that are subscribed in this process. */
  get size(): number {
    return this.subscribers.size;
  }

  /**
   * Replays from `stream.lastEventId`, and then goes live until the stream closes. Where the history
   * does not go on from that id, the client gets a `channel.gap` event instead of the replay. Resolves
   * once the stream is live or closed. If the store fails, it ends the stream and rejects.
   */
  subscribe(stream: EventStream): Promise<void>;
  /** As above, but a client that has no id of its own begins at `options.after`. */
  subscribe(stream: EventStream, options?: SubscribeOptions | null): Promise<void>;
  async subscribe(stream: EventStream, options?: SubscribeOptions | null): Promise<void> {
    return this._subscribe(asServerStream(stream), stream.lastEventId, readAfter(options));
  }

  /** Stores an event, sends it to every subscriber, and gives its id. */
  publish(event: Pick<OutgoingEvent, 'type' | 'data'>): Promise<string>;
  /** As above, with `event` as another name for `type`. */
  publish(event: Pick<OutgoingEvent, 'type' | 'event' | 'data'>): Promise<string>;
  async publish(event: OutgoingEvent): Promise<string> {
    const id = await this.publisher.publish(this.name, event);
    const room = this.audience.batch.room();
    if (room) await room;
    return id;
  }

  /** The id of the newest event. Read it before you load a snapshot, and subscribe with it as `after`. */
  async position(): Promise<string> {
    return (await this.store.open(this.name, somePatience())).newestId;
  }

  /** Removes the history. A client that holds one of its ids gets `channel.gap`. */
  async delete(): Promise<void> {
    await this.store.remove(this.name, somePatience());
  }

  /** Ends every stream, with no `endMarker`, so that the clients reconnect. The history stays in its store. */
  close(): Promise<void> {
    this.closing ??= seeOff([...this.subscribers], this.publisher.close());
    return this.closing;
  }

  /** @internal */
  async _subscribe(stream: ServerStream, lastEventId: string, after = ''): Promise<void> {
    if (this.closing) stream.end();
    if (stream.closed || this.subscribers.has(stream)) return;
    claim(stream);

    const { audience } = this;
    const tail = (this.tail ??= new Tail(this.store, this.name, {
      onEntry: (entry) => audience.broadcast(eventBlock(entry)),
      onGap: (lastId, position) => audience.broadcast(gapBlock(lastId, position)),
      onFailure: () => void seeOff([...this.subscribers]),
    }));
    this.subscribers.add(stream);
    stream.signal.addEventListener('abort', () => this.unsubscribe(stream));
    await untilLive(stream, this.admit(tail, stream, lastEventId, after));
  }

  private async admit(tail: Tail, stream: ServerStream, lastEventId: string, after: string): Promise<void> {
    if (!tail.position) await tail.started;
    if (tail.position === NO_HISTORY) await tail.reopen();

    const send = (text: string): void => stream.write(toBytes(text));
    const follower: Follower = {
      stream,
      sendPosition: (id) => send(positionBlock(id)),
      sendEntries: (entries) => send(entries.map(eventBlock).join('')),
      sendGap: (lastId, position) => send(gapBlock(lastId, position)),
      join: () => this.audience.add(stream),
    };
    if (lastEventId) return replayAndJoin(tail, follower, lastEventId);
    if (after === 'start') return replayAndJoin(tail, follower, undefined);

    const start = after || tail.position;
    // The client gets an id at once, so that a drop before its first event loses nothing.
    if (sequenceOf(start) >= 0) follower.sendPosition(start);
    return replayAndJoin(tail, follower, start);
  }

  private unsubscribe(stream: ServerStream): void {
    this.subscribers.delete(stream);
    this.audience.remove(stream);
    if (this.subscribers.size) return;
    this.tail?.stop();
    this.tail = undefined;
  }
}
