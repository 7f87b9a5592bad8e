import { demand, readAmount, readOption } from '../../options/validate.js';
import { encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import { EventSourceError } from '../../protocol/error.js';
import { resolveStore } from '../store/memory-store.js';
import type { HistoryLimits, HistoryStore, Store } from '../store/store.js';
import { asServerStream, type EventStream, type ServerStream } from '../stream/event-stream.js';
import { Audience } from './audience.js';
import { replayAndJoin } from './replay.js';
import { Tail } from './tail.js';

/** The options of a {@link Channel}. */
export interface ChannelOptions {
  /** The most events to keep for replay. Default 1000. */
  history?: number | null;
  /** The most bytes of events to keep for replay. Default 16 MiB. */
  historyBytes?: number | null;
  /** A `RedisStore`, to share the channel between processes. Default: this channel's own memory. */
  store?: Store | null;
  /** Channels with one store and one name are one channel. Default `default`. */
  name?: string | null;
}

/** How long, in ms, `close()` lets a client take what it was sent. */
const CLOSING_GRACE = 1000;

/** Sends events to many streams, and replays what a returning client missed. */
export class Channel {
  private readonly store: HistoryStore;
  private readonly name: string;
  private readonly limits: HistoryLimits;
  private readonly subscribers = new Set<ServerStream>();
  private readonly audience = new Audience();
  /** There is one only while there are subscribers. */
  private tail: Tail | undefined;
  private closing: Promise<void> | undefined;

  constructor(given?: ChannelOptions | null) {
    const options = given ?? {};
    this.store = resolveStore(options.store).histories;
    this.name = readOption(options, 'name', 'string') ?? 'default';
    this.limits = {
      count: readAmount(options, 'history') ?? 1000,
      bytes: readAmount(options, 'historyBytes') ?? 16 * 1024 * 1024,
    };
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
  async subscribe(stream: EventStream): Promise<void> {
    return this._subscribe(asServerStream(stream), stream.lastEventId);
  }

  /** Stores an event, sends it to every subscriber, and gives its id. */
  async publish(event: Pick<OutgoingEvent, 'type' | 'data'>): Promise<string> {
    const text = encodeEvent(event);
    demand((event as OutgoingEvent).id == null, 'id', 'be left out: a channel gives each event its own');
    if (this.closing) throw new EventSourceError('ended', 'The channel is closed.');
    const id = await this.store.append(this.name, text, this.limits);
    await this.audience.room();
    return id;
  }

  /** Ends every stream, with no `endMarker`, so that the clients return. The history stays in its store. */
  close(): Promise<void> {
    return (this.closing ??= this.endStreams());
  }

  /** @internal */
  async _subscribe(stream: ServerStream, afterId: string): Promise<void> {
    if (this.closing) stream.end();
    if (stream.closed || this.subscribers.has(stream)) return;
    demand(!stream.hasChannel, 'stream', 'have only one channel, since a client keeps only one id');
    stream.hasChannel = true;

    const { store, name, audience } = this;
    const tail = (this.tail ??= new Tail(store, name, {
      onBlock: (block) => audience.broadcast(block),
      onFailure: () => void this.endStreams(),
    }));
    this.subscribers.add(stream);
    const left = new Promise<void>((resolve) => {
      stream.signal.addEventListener('abort', () => resolve(this.unsubscribe(stream)));
    });

    try {
      await Promise.race([replayAndJoin({ store, name, tail, audience }, stream, afterId), left]);
    } catch (error) {
      stream.end();
      throw error;
    }
  }

  private unsubscribe(stream: ServerStream): void {
    this.subscribers.delete(stream);
    this.audience.remove(stream);
    if (this.subscribers.size) return;
    this.tail?.stop();
    this.tail = undefined;
  }

  private async endStreams(): Promise<void> {
    const streams = [...this.subscribers];
    for (const stream of streams) stream.end();
    const grace = setTimeout(() => {
      const reason = new EventSourceError('timeout', 'The client was still behind when its channel closed.');
      for (const stream of streams) stream.drop(reason);
    }, CLOSING_GRACE);
    await Promise.all(streams.map(({ over }) => over));
    clearTimeout(grace);
  }
}
