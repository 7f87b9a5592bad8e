import { encodeEvent } from '../../protocol/encoder.js';
import { POLL_MARK } from '../../protocol/poll.js';
import { endingIdAfter, endingOf, isEventId } from '../store/ids.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Batch, BatchWrite } from './batch.js';
import type { Context } from './context.js';
import { ID_LENGTH, toGap, type Cursor, type EventMessage, type Message } from './messages.js';
import { Poll } from './poll.js';
import type { BareId } from './start.js';

/** Writes to one stream: the batches of the channels that it is live on, and the replays of the others. */
export class Subscriber {
  /** Why the store has failed for good, if it has. */
  failure: { error: unknown } | undefined;
  /** Only while the stream is a poll that may yet end with the mark. */
  poll: Poll | undefined;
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
    if (isOwed && id !== (this.firstId ?? stream.lastEventId)) {
      stream.sendText(encodeEvent({ id }));
      this.poll?.onNews();
    }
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
    this.writeLive(this.fit(due));
    if (this.poll?.isFull) this.endPoll();
  }

  replay(messages: EventMessage[]): void {
    const last = messages.at(-1)!;
    const hasEnding = !!this.context.policy.finish && !!endingOf(last.id);
    const events = hasEnding ? messages.slice(0, -1) : messages;
    const count = events.length && this.send(events);
    this.context.counters.replayed += count;
    if (hasEnding && !this.stream.closed) this.finish(last.channel, last.id);
  }

  sendGap(channel: string, lastId: string, position: string): void {
    if (this.context.policy.finish) return this.finish(channel, endingIdAfter(lastId, 'lost'));
    const count = this.send([toGap(channel, lastId, position, 0)]);
    this.context.counters.gaps += count;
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

  startPoll(): void {
    this.poll = new Poll(() => this.endPoll());
  }

  endPoll(): void {
    this.flush();
    this.stream.endWith(POLL_MARK);
  }

  /** The stream is ending. No poll may follow, so nothing that is due is left for one. */
  stopPoll(): void {
    this.poll?.stop();
    this.poll = undefined;
  }

  private get idLength(): number {
    return this.cursor?.idLength ?? ID_LENGTH;
  }

  /** Returns as much of the batches as is to be written. */
  private fit(batches: Batch[]): Batch[] {
    this.poll?.onNews();
    return this.poll?.take(batches, this.idLength) ?? batches;
  }

  private writeLive(batches: Batch[]): void {
    const { stream } = this;
    if (!this.cursor)
      return stream.write(batches.length > 1 ? batches.flatMap(({ chunks }) => chunks) : batches[0]!.chunks);
    // One write takes all that comes while a slow client's queue stands still.
    if (!this.liveWrite?.batches || !stream.endsWith(this.liveWrite)) this.liveWrite = this.newWrite();
    this.addTo(this.liveWrite, batches);
  }

  /** Returns how many were written. */
  private send(messages: Message[]): number {
    this.flush();
    if (this.stream.closed) return 0;
    const batches = this.fit([new Batch(messages)]);
    this.addTo(this.newWrite(), batches);
    if (this.poll?.isFull) this.endPoll();
    return batches[0]!.messages.length;
  }

  private newWrite(): BatchWrite {
    return new BatchWrite(this.context.limits.pacer, this.cursor);
  }

  private addTo(write: BatchWrite, batches: Batch[]): void {
    const { idLength } = this;
    let length = 0;
    for (const batch of batches) {
      write.batches!.push(batch);
      length += batch.length + batch.messages.length * idLength;
    }
    this.stream.writeLazily(write, length);
  }
}
