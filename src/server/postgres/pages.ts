import type { Head, Page } from '../store/histories.js';
import { sequenceOf } from '../store/ids.js';
import type { Calls } from './calls.js';
import { fromBase64 } from './encoding.js';
import { isTimeout } from './failures.js';
import type { Operation } from './operations.js';

/** `large` is the next event, if it needs a call of its own. */
type EncodedPage = [
  head: Head,
  rows: [id: string, previousId: string, text: string][],
  large?: { id: string; bytes: number },
];

const MAX_UNREADABLE = 1000;

/** Reads pages of channels and resumable streams. A large event that cannot be read counts as no longer kept. */
export class Pages {
  /** The ids of the large events whose reads have timed out. Each try would hold up every other channel again. */
  private readonly unreadable = new Set<string>();

  constructor(private readonly calls: Calls) {}

  async read(operation: Operation): Promise<Page> {
    const [head, rows, large] = await this.calls.execute<EncodedPage>({ max_bytes: 0, ...operation });
    if (!large) {
      const entries = rows.map(([id, previousId, text]) => ({ id, previousId, text: fromBase64(text) }));
      return { ...head, entries };
    }
    if (!this.unreadable.has(large.id)) {
      try {
        return await this.read({ ...operation, max_bytes: large.bytes });
      } catch (error) {
        if (!isTimeout(error)) throw error;
        if (this.unreadable.size >= MAX_UNREADABLE) this.unreadable.clear();
        this.unreadable.add(large.id);
      }
    }
    return this.read({ ...operation, after_sequence: sequenceOf(large.id), max_bytes: 0 });
  }
}
