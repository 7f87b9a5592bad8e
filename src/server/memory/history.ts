import { byteLength } from '../../platform/bytes.js';
import { PAGE_BYTES, type Entry, type Retention } from '../store/histories.js';
import { idOf, newTag } from '../store/ids.js';

/** One history. Memory is never rolled back, so one tag serves all of its ids. */
export class MemoryHistory {
  private readonly bySequence = new Map<number, Entry & { size: number }>();
  private bytes = 0;
  sequence = 0;
  newestId: string;

  constructor(private readonly tag = newTag()) {
    this.newestId = idOf(0, tag);
  }

  append(text: string, limits: Retention, id = idOf(this.sequence + 1, this.tag)): Entry {
    const { bySequence } = this;
    const entry = { id, previousId: this.newestId, text, size: byteLength(text) };
    bySequence.set(++this.sequence, entry);
    this.newestId = id;
    this.bytes += entry.size;

    while (bySequence.size > limits.count || this.bytes > limits.bytes) {
      const { first } = this;
      this.bytes -= bySequence.get(first)!.size;
      bySequence.delete(first);
    }
    return entry;
  }

  read(afterSequence: number, count: number): Entry[] {
    const entries: Entry[] = [];
    let next = Math.max(afterSequence + 1, this.first);
    for (let bytes = 0; next <= this.sequence && bytes < PAGE_BYTES && entries.length < count;) {
      const entry = this.bySequence.get(next++)!;
      entries.push(entry);
      bytes += entry.size;
    }
    return entries;
  }

  private get first(): number {
    return this.sequence - this.bySequence.size + 1;
  }
}
