import { assertOption } from '../../options/validate.js';
import type { OutgoingEvent } from '../../protocol/encoder.js';
import { Publisher } from '../channel/publisher.js';
import { replayAndJoin } from '../channel/replay.js';
import { claim, readAfter, seeOff, untilLive, type SubscribeOptions } from '../channel/subscribers.js';
import { resolveStore } from '../store/memory-store.js';
import { readRetention } from '../store/retention.js';
import { somePatience, type HistoryStore, type Store } from '../store/store.js';
import { asServerStream, type EventStream, type ServerStream } from '../stream/event-stream.js';
import { Member } from './member.js';
import { checkName, checkNames } from './names.js';
import { Place } from './place.js';
import { Rooms, type Room } from './rooms.js';
import { findStarts, sendOldest } from './starts.js';

/** The options of a {@link Hub}. The limits apply to each channel. */
export interface HubOptions {
  /** The most events to keep for replay. Default 1000. */
  history?: number | null;
  /** The most bytes of events to keep for replay. Default 16 MiB. */
  historyBytes?: number | null;
  /** A channel is removed after this many ms with no event and no subscriber. Default 24 hours. */
  ttl?: number | null;
  /** A `RedisStore`, to share the channels between processes. Default: this hub's own memory. */
  store?: Store | null;
}

const DAY = 24 * 60 * 60 * 1000;
/** With more bytes than this waiting for a client, the next channel's replay waits too. */
const MAX_BACKLOG = 64 * 1024;

/** Channels by name, made when they are needed and removed when they are idle. A stream can have several. */
export class Hub {
  private readonly store: HistoryStore;
  private readonly publisher: Publisher;
  private readonly rooms: Rooms;
  private readonly streams = new Set<ServerStream>();
  private closing: Promise<void> | undefined;

  constructor(given?: HubOptions | null) {
    const options = given ?? {};
    assertOption(typeof options === 'object', 'options', 'be an object');
    this.store = resolveStore(options.store).histories(readRetention(options, DAY));
    this.publisher = new Publisher(this.store);
    this.rooms = new Rooms(this.store);
  }

  /** The number of streams that are subscribed in this process. */
  get size(): number {
    return this.streams.size;
  }

  /** The number of streams that are subscribed to one channel in this process. */
  sizeOf(name: string): number {
    return this.rooms.sizeOf(name);
  }

  /**
   * Replays each of 1 to 50 channels from `stream.lastEventId`, and then goes live until the stream
   * closes. A channel that cannot be replayed sends `channel.gap`. Resolves once the stream is live or
   * closed. If the store fails, it ends the stream and rejects.
   */
  async subscribe(
    stream: EventStream,
    names: ReadonlyArray<string>,
    options?: SubscribeOptions | null,
  ): Promise<void> {
    const [serverStream, list, after] = [asServerStream(stream), checkNames(names), readAfter(options)];
    if (this.closing) serverStream.end();
    if (stream.closed) return;
    claim(serverStream);
    await untilLive(serverStream, this.admit(serverStream, list, after));
  }

  /** Stores an event, and sends it to the channel's subscribers. Gives its id within that channel. */
  async publish(name: string, event: Pick<OutgoingEvent, 'type' | 'event' | 'data'>): Promise<string> {
    const id = await this.publisher.publish(checkName(name), event);
    const room = this.rooms.batch.room();
    if (room) await room;
    return id;
  }

  /** Where these channels are now. Read it before you load a snapshot, and subscribe with it as `after`. */
  async position(names: ReadonlyArray<string>): Promise<string> {
    const list = checkNames(names);
    const patience = somePatience();
    const spans = await Promise.all(list.map((name) => this.store.open(name, patience)));
    return new Place(
      list,
      spans.map(({ newestId }) => newestId),
    ).id;
  }

  /** Removes a channel's history. A client that had a place in it gets `channel.gap`. */
  async delete(name: string): Promise<void> {
    await this.store.remove(checkName(name), somePatience());
  }

  /** Ends every stream, with no `endMarker`, so that the clients reconnect. The histories stay in their store. */
  close(): Promise<void> {
    return (this.closing ??= seeOff([...this.streams], this.publisher.close()));
  }

  private async admit(stream: ServerStream, names: string[], after: string): Promise<void> {
    let member: Member | undefined = undefined;
    const rooms: Room[] = names.map((name) => this.rooms.enter(name, stream));
    this.streams.add(stream);
    stream.signal.addEventListener('abort', () => {
      this.streams.delete(stream);
      for (const room of rooms) this.rooms.leave(room, stream, member);
    });

    const isFromStart = !stream.lastEventId && after === 'start';
    const id = stream.lastEventId || (isFromStart ? '' : after);
    const starts = await findStarts(rooms, id);
    const positions = isFromStart ? await Promise.all(rooms.map(({ tail }) => tail.oldest())) : [...starts];
    if (stream.closed) return;

    const joined = (member = new Member(stream, new Place(names, positions), id));
    joined.sendPlace();
    // One at a time, so that fifty replays do not overfill the stream's buffer.
    for (const [index, { name, tail, live }] of rooms.entries()) {
      if (stream.backlog > MAX_BACKLOG) await stream.ready;
      if (stream.closed) return;
      const follower = joined.follower(index, name, () => stream.closed || live.set(joined, index));
      const start = starts[index]!;
      await replayAndJoin(tail, follower, isFromStart ? await sendOldest(tail, follower, start) : start);
    }
  }
}
