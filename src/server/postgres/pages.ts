import { Expiry } from '../store/expiry.js';
import type { Head, Page } from '../store/histories.js';
import { sequenceOf } from '../store/ids.js';
import type { Calls } from './calls.js';
import { fromBase64 } from './encoding.js';
import { isTimeout, NoReply } from './failures.js';
import type { Operation } from './operations.js';

/** `large` is the next event, if it needs a call of its own. */
type EncodedPage = [
  head: Head,
  rows: [id: string, previousId: string, text: string][],
  large?: { id: string; bytes: number },
];

/** In ms. Each try to read such an event holds up every other channel again. */
const UNREADABLE_FOR = 60_000;

/** Reads pages of channels and resumable streams. A large event that cannot be read counts as no longer kept. */
export class Pages {
  /** The ids of the large events whose reads have timed out. */
  private readonly unreadable = new Expiry(UNREADABLE_FOR, () => {});

  constructor(private readonly calls: Calls) {}

  async read(operation: Operation): Promise<Page> {
    const [head, rows, large] = await this.calls.execute<EncodedPage>({ max_bytes: 0, ...operation });
    if (!large) {
      const entries = rows.map(([id, previousId, text]) => ({ id, previousId, text: fromBase64(text) }));
      return { ...head, entries };
    }
    for (let tries = 1; !this.unreadable.has(large.id); tries++) {
      try {
        return await this.read({ ...operation, max_bytes: large.bytes });
      } catch (error) {
        if (!isTimeout(error)) throw error;
        // The first silence may be the connection's, and not the event's.
        if (tries > 1 || !((error as Error).cause instanceof NoReply)) this.unreadable.touch(large.id);
      }
    }
    return this.read({ ...operation, after_sequence: sequenceOf(large.id), max_bytes: 0 });
  }
}
