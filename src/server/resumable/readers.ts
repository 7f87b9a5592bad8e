import { toBytes } from '../../platform/bytes.js';
import { encodeEvent } from '../../protocol/encoder.js';
import { Audience } from '../channel/audience.js';
import { eventBlock, positionBlock } from '../channel/blocks.js';
import { replayAndJoin, type Follower } from '../channel/replay.js';
import { Tail } from '../channel/tail.js';
import type { Entry } from '../store/store.js';
import { endingIdAfter, endingOf, type Ending, type StreamStore } from '../store/stream-store.js';
import type { ServerStream } from '../stream/event-stream.js';
import { encodeProduced } from './events.js';
import type { ResumableSettings } from './options.js';

/** A live reader with more bytes than this waiting goes back to reading from the store, at its own pace. */
const MAX_BACKLOG = 64 * 1024;
/** After any ending but `done`, a client should come back soon, to be told which it was. */
const SHORT_RETRY = 100;

export interface ReadersListener {
  onEmpty(): void;
  onFailure(error: unknown): void;
}

/** This process's readers of one stream. */
export class Readers {
  readonly streams = new Set<ServerStream>();
  private readonly live = new Set<ServerStream>();
  private readonly audience = new Audience();
  private readonly tail: Tail;

  constructor(
    store: StreamStore,
    private readonly settings: ResumableSettings,
    private readonly key: string,
    private readonly listener: ReadersListener,
  ) {
    this.tail = new Tail(store, key, {
      onEntry: (entry) => this.pass(entry),
      onGap: (lastId) => this.live.forEach((stream) => this.lose(stream, lastId)),
      onFailure: () => this.streams.forEach((stream) => stream.fail()),
    });
  }

  /** Sends all that follows `afterId`, and then the ending. */
  add(stream: ServerStream, afterId: string): void {
    this.streams.add(stream);
    stream.signal.addEventListener('abort', () => {
      this.streams.delete(stream);
      this.leave(stream);
      if (this.streams.size) return;
      this.tail.stop();
      this.listener.onEmpty();
    });
    void this.replay(stream, afterId, this.tail.started);
  }

  private async replay(stream: ServerStream, afterId: string, ready: Promise<void>): Promise<void> {
    const send = (text: string): void => stream.write(toBytes(text));
    const follower: Follower = {
      stream,
      sendPosition: (id) => send(positionBlock(id)),
      sendEntries: (entries) => {
        const endingId = endingOf(entries.at(-1)!.id) && entries.at(-1)!.id;
        const events = endingId ? entries.slice(0, -1) : entries;
        if (events.length) send(events.map(eventBlock).join(''));
        if (endingId) this.finish(stream, endingId);
      },
      sendGap: (lastId) => this.lose(stream, lastId),
      join: () => {
        this.audience.add(stream);
        if (!stream.closed) this.live.add(stream);
      },
    };
    try {
      await ready;
      await replayAndJoin(this.tail, follower, afterId);
    } catch (error) {
      if (!stream.closed) this.listener.onFailure(error);
      stream.fail();
    }
  }

  private pass(entry: Entry): void {
    if (endingOf(entry.id)) return this.live.forEach((stream) => this.finish(stream, entry.id));
    for (const stream of this.live) {
      if (stream.backlog <= MAX_BACKLOG) continue;
      stream.beforeSend?.();
      this.leave(stream);
      void this.replay(stream, entry.previousId, stream.ready);
    }
    this.audience.broadcast(eventBlock(entry));
  }

  private leave(stream: ServerStream): void {
    this.live.delete(stream);
    this.audience.remove(stream);
  }

  /** A reader is never sent a gap. */
  private lose(stream: ServerStream, lastId: string): void {
    this.finish(stream, endingIdAfter(lastId, 'lost'));
  }

  /** The id is in the block of the last event, so that a client has either both or neither. */
  private finish(stream: ServerStream, id: string): void {
    const ending = endingOf(id)!;
    const head = encodeEvent({ id, retry: ending === 'done' ? null : SHORT_RETRY });
    const last = ending === 'done' ? this.settings.stream.ending : this.lastEventOf(ending);
    stream.beforeSend?.();
    stream.write(toBytes(last ? head.slice(0, -1) + last : head));
    stream.end();
  }

  private lastEventOf(ending: Exclude<Ending, 'done'>): string {
    const { lastEvent, stream, report } = this.settings;
    try {
      const event = lastEvent?.(ending);
      return event ? encodeProduced(event, stream.ending) : '';
    } catch (error) {
      report(error, this.key);
      return '';
    }
  }
}
