import { toBytes } from '../../platform/bytes.js';
import { afterThisTurn } from '../../platform/waiting.js';
import type { ServerStream } from '../stream/event-stream.js';

/** Past this many characters in a batch, publishers wait for it to go out. */
const FULL_BATCH = 64 * 1024;

/** The streams that are live. What one turn of the event loop publishes goes to each in one write. */
export class Audience {
  private readonly streams = new Set<ServerStream>();
  private batch = '';
  private round: { bytes: Uint8Array; rest: Iterable<ServerStream> } | undefined;
  private sent: Promise<void> | undefined;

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
    this.batch += block;
    this.sent ??= new Promise((resolve) =>
      afterThisTurn(() => {
        this.sent = undefined;
        this.flush();
        resolve();
      }),
    );
  }

  /** What to wait for before more is published, if anything. It never depends on a client. */
  room(): Promise<void> | undefined {
    return this.batch.length > FULL_BATCH ? this.sent : undefined;
  }

  private readonly flush = (): void => {
    this.finishRound();
    if (!this.batch) return;
    this.round = { bytes: toBytes(this.batch), rest: this.streams.values() };
    this.batch = '';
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
