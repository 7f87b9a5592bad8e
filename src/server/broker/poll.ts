import { byteLength } from '../../platform/bytes.js';
import { startTimer, type Timer } from '../../platform/timer.js';
import { Batch } from './batch.js';

/** How long, in ms, a poll that has news waits for more. So a client asks at most four times a second. */
const GATHERING = 250;
/** How long, in ms, a poll may last. Gateways give up on a response after about 30 s. */
const LONGEST = 15000;
const MAX_BYTES = 1024 * 1024;

/** Decides when a subscriber's response ends, for a client behind a proxy that passes on only whole ones. */
export class Poll {
  private room = MAX_BYTES;
  private isLive = false;
  private hasNews = false;
  private gathering: Timer;
  private readonly deadline: Timer;

  constructor(private readonly end: () => void) {
    this.deadline = startTimer(end, LONGEST);
  }

  get isFull(): boolean {
    return this.room <= 0;
  }

  /** The subscriber is live on all of its channels. */
  onLive(): void {
    this.isLive = true;
    this.endSoonIfDue();
  }

  /** The client's id has moved. */
  onNews(): void {
    this.hasNews = true;
    this.endSoonIfDue();
  }

  /** Returns the messages that it has room for, and the one that fills it. The next poll replays the rest. */
  take(batches: Batch[], idLength: number): Batch[] {
    const taken: Batch[] = [];
    for (const batch of batches) {
      if (this.isFull) break;
      const size = batch.byteLength + batch.messages.length * idLength;
      if (size <= this.room) this.room -= size;
      else return [...taken, this.takeStartOf(batch, idLength)];
      taken.push(batch);
    }
    return taken;
  }

  stop(): void {
    clearTimeout(this.gathering);
    clearTimeout(this.deadline);
  }

  private takeStartOf({ messages }: Batch, idLength: number): Batch {
    const last = messages.findIndex(({ text }) => (this.room -= byteLength(text) + idLength) <= 0);
    return new Batch(messages.slice(0, last + 1));
  }

  private endSoonIfDue(): void {
    if (this.isLive && this.hasNews) this.gathering ??= startTimer(this.end, GATHERING);
  }
}
