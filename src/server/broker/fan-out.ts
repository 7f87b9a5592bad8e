import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
import type { Pacer } from '../stream/pacer.js';
import { ID_LENGTH } from './messages.js';

/** Past this many characters in one turn, publishers wait for them to go out. */
const FULL_TURN = 64 * 1024;

/** Sends what one turn of the event loop has gathered, at the end of that turn: one write to each stream. */
export class FanOut {
  /** The longest that any subscriber's ids have been. */
  idLength = ID_LENGTH;
  private due: { flush(): void }[] = [];
  private gathered = 0;
  private sent: Promise<void> | undefined;

  constructor(private readonly pacer: Pacer) {}

  schedule(subscriber: { flush(): void }): void {
    this.due.push(subscriber);
    this.sent ??= new Promise((resolve) => inBackground(() => afterThisTurn(() => this.send(resolve))));
  }

  /** Counts a message's text. */
  count(length: number): void {
    if (this.sent) this.gathered += length + this.idLength;
  }

  /** What to wait for before more is published, if anything. It never depends on a client. */
  room(): Promise<void> | undefined {
    return this.gathered > FULL_TURN ? this.sent : undefined;
  }

  private send(onSent: () => void): void {
    const { due } = this;
    this.due = [];
    this.gathered = 0;
    this.sent = undefined;
    for (const subscriber of due) subscriber.flush();
    void this.pacer.turnFor(0).then(onSent);
  }
}
