import { afterThisTurn } from '../../platform/waiting.js';

/** Past this many characters for one client, publishers wait for the batch to go out. */
const FULL_BATCH = 64 * 1024;

/** Sends what one turn of the event loop has gathered, at the end of that turn. */
export class Batch {
  private sent: Promise<void> | undefined;
  private isFull = false;

  constructor(private readonly send: () => void) {}

  /** `length` is how much has now been gathered for one client. */
  grow(length: number): void {
    this.isFull ||= length > FULL_BATCH;
    this.sent ??= new Promise((resolve) =>
      afterThisTurn(() => {
        this.sent = undefined;
        this.isFull = false;
        this.send();
        resolve();
      }),
    );
  }

  /** What to wait for before more is published, if anything. It never depends on a client. */
  room(): Promise<void> | undefined {
    return this.isFull ? this.sent : undefined;
  }
}
