import { toBytes } from '../../platform/bytes.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Batch } from './batch.js';

/** The streams that are live. What one turn of the event loop publishes goes to each in one write. */
export class Audience {
  private readonly streams = new Set<ServerStream>();
  private text = '';
  private round: { bytes: Uint8Array; rest: Iterable<ServerStream> } | undefined;
  readonly batch = new Batch(() => this.flush());

  add(stream: ServerStream): void {
    this.flush();
    if (stream.closed) return;
    stream.beforeSend = this.flush;
    this.streams.add(stream);
  }

  remove(stream: ServerStream): void {
    this.streams.delete(stream);
  }

  broadcast(block: string): void {
    if (!this.streams.size) return;
    this.text += block;
    this.batch.grow(this.text.length);
  }

  private readonly flush = (): void => {
    this.finishRound();
    if (!this.text) return;
    this.round = { bytes: toBytes(this.text), rest: this.streams.values() };
    this.text = '';
    this.finishRound();
  };

  /** Dropping a client runs the app's handlers, which may flush again: what is under way goes first. */
  private finishRound(): void {
    const { round } = this;
    if (!round) return;
    for (const stream of round.rest) stream.write(round.bytes);
    this.round = undefined;
  }
}
