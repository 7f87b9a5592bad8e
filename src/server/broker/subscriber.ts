import { encodeEvent } from '../../protocol/encoder.js';
import { endingIdAfter, endingOf, isEventId } from '../store/ids.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Batch, BatchWrite } from './batch.js';
import type { Context } from './context.js';
import { ID_LENGTH, toGap, type Cursor, type EventMessage, type Message } from './messages.js';
import type { BareId } from './start.js';

/** Writes to one stream: the batches of the channels that it is live on, and the replays of the others. */
export class Subscriber {
  /** Why the store has failed for good, if it has. */
  failure: { error: unknown } | undefined;
  /** Live messages wait until the client has its first id. */
  private hasBegun = false;
  private firstId: string | undefined;
  private due: Batch[] | undefined;
  private liveWrite: BatchWrite | undefined;

  constructor(
    private readonly context: Context,
    readonly stream: ServerStream,
    private readonly cursor: Cursor | undefined,
  ) {}

  /**
   * Opens the stream with an id, so that a drop before its first event loses nothing without a gap. Until
   * `begin`, a later call corrects it. A bare id stands in for each channel that it may belong to.
   */
  sendFirstId(positions: string[], bareId?: BareId): void {
    if (this.hasBegun) return;
    const { cursor, stream } = this;
    const placed = positions.map((position, index) => (bareId?.candidates[index] ? bareId.id : position));
    const id = cursor?.begin(placed) ?? placed[0]!;
    const isOwed = !!cursor || (!stream.lastEventId && isEventId(id));
    if (isOwed && id !== (this.firstId ?? stream.lastEventId)) stream.sendText(encodeEvent({ id }));
    this.firstId = id;
    stream.release();
  }

  begin(): void {
    this.hasBegun = true;
    this.firstId = undefined;
    this.flush();
  }

  enqueue(batch: Batch): void {
    if (this.due) return void this.due.push(batch);
    this.due = [batch];
    this.context.fanOut.schedule(this);
  }

  flush(): void {
    const { due, stream } = this;
    if (!due || !this.hasBegun) return;
    this.due = undefined;
    for (const batch of due) batch.isOpen = false;
    if (stream.closed) return;

    if (!this.cursor)
      return stream.write(due.length > 1 ? due.flatMap(({ chunks }) => chunks) : due[0]!.chunks);
    // One write takes all that comes while a slow client's queue stands still.
    if (!this.liveWrite?.batches || !stream.endsWith(this.liveWrite)) this.liveWrite = this.newWrite();
    this.addTo(this.liveWrite, due);
  }

  replay(messages: EventMessage[]): void {
    const last = messages.at(-1)!;
    const hasEnding = !!this.context.policy.finish && !!endingOf(last.id);
    const events = hasEnding ? messages.slice(0, -1) : messages;
    this.context.counters.replayed += events.length;
    if (events.length) this.send(events);
    if (hasEnding) this.finish(last.channel, last.id);
  }

  sendGap(channel: string, lastId: string, position: string): void {
    if (this.context.policy.finish) return this.finish(channel, endingIdAfter(lastId, 'lost'));
    this.context.counters.gaps++;
    this.send([toGap(channel, lastId, position, 0)]);
  }

  finish(channel: string, endingId: string): void {
    this.context.policy.finish!(this.stream, channel, endingId);
  }

  /** Ends the stream so that its client reconnects, and loses nothing without a gap. */
  interrupt(): void {
    this.context.policy.interrupt(this.stream);
  }

  /** The store has failed for good. */
  fail(error: unknown): void {
    this.failure = { error };
    this.interrupt();
  }

  private send(messages: Message[]): void {
    this.flush();
    this.addTo(this.newWrite(), [new Batch(messages)]);
  }

  private newWrite(): BatchWrite {
    return new BatchWrite(this.context.limits.pacer, this.cursor);
  }

  private addTo(write: BatchWrite, batches: Batch[]): void {
    const idLength = this.cursor?.idLength ?? ID_LENGTH;
    let length = 0;
    for (const batch of batches) {
      write.batches!.push(batch);
      length += batch.length + batch.messages.length * idLength;
    }
    this.stream.writeLazily(write, length);
  }
}
