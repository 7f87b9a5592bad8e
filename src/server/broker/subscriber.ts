import { encodeEvent } from '../../protocol/encoder.js';
import { endingIdAfter, endingOf, isEventId } from '../store/ids.js';
import type { ServerStream } from '../stream/event-stream.js';
import { merge, type Batch } from './batch.js';
import type { Context } from './context.js';
import { Encoder, ID_LENGTH, toGap, type Cursor, type EventMessage, type Message } from './messages.js';

/** A subscriber's way in, until it is live on all of its channels. */
export interface Joining {
  /** Tells the client where it will begin, as far as that is known, unless it has been told. */
  sendPositions(): void;
  onFailure(error: unknown): void;
  onClose(): void;
}

/** Writes to one stream: the batches of the channels that it is live on, and the replays of the others. */
export class Subscriber {
  joining: Joining | undefined;
  /** Live messages wait until the client has its first id. */
  private hasBegun = false;
  private due: Batch[] | undefined;

  constructor(
    private readonly context: Context,
    readonly stream: ServerStream,
    private readonly cursor: Cursor | undefined,
  ) {}

  /** Gives the client an id, so that a drop before its first event loses nothing without a gap. */
  sendPositions(positions: string[]): void {
    const { cursor, stream } = this;
    if (cursor) stream.sendText(encodeEvent({ id: cursor.begin(positions) }));
    else if (!stream.lastEventId && isEventId(positions[0]!))
      stream.sendText(encodeEvent({ id: positions[0] }));
  }

  begin(positions: string[]): void {
    this.sendPositions(positions);
    this.hasBegun = true;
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
    let length = 0;
    for (const batch of due) length += batch.length + batch.messages.length * this.cursor.idLength;
    this.encodeLater(() => merge(due), length);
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
    this.joining?.sendPositions();
    this.context.policy.interrupt(this.stream);
  }

  /** The store has failed for good. */
  fail(error: unknown): void {
    this.joining?.onFailure(error);
    this.context.policy.interrupt(this.stream);
  }

  private send(messages: Message[]): void {
    this.flush();
    let length = messages.length * (this.cursor?.idLength ?? ID_LENGTH);
    for (const { text } of messages) length += text.length;
    this.encodeLater(() => messages, length);
  }

  /** Encodes only as the client reads, so a slow one holds no bytes of its own. */
  private encodeLater(list: () => Message[], length: number): void {
    let encoder: Encoder | undefined;
    const next = (): Uint8Array | undefined => (encoder ??= new Encoder(list(), this.cursor)).next();
    this.stream.writeLazily({ length, next }, this.context.limits.pacer);
  }
}
