import { byteLength } from '../../platform/bytes.js';
import {
  newTag,
  PAGE_BYTES,
  PAGE_ENTRIES,
  sequenceOf,
  type Entry,
  type Page,
  type Retention,
} from './store.js';

/** One history. Memory is never rolled back, so one tag serves all of its ids. */
export class MemoryHistory {
  private readonly bySequence = new Map<number, Entry & { size: number }>();
  private sequence = 0;
  private bytes = 0;
  oldestId: string;
  newestId: string;

  constructor(private readonly tag = newTag()) {
    this.oldestId = this.newestId = `0-${tag}`;
  }

  append(text: string, limits: Retention, id = `${this.sequence + 1}-${this.tag}`): Entry {
    const { bySequence } = this;
    const entry = { id, previousId: this.newestId, text, size: byteLength(text) };
    bySequence.set(++this.sequence, entry);
    this.newestId = id;
    this.bytes += entry.size;

    while (bySequence.size > limits.count || this.bytes > limits.bytes) {
      const first = this.sequence - bySequence.size + 1;
      const trimmed = bySequence.get(first)!;
      bySequence.delete(first);
      this.bytes -= trimmed.size;
      this.oldestId = trimmed.id;
    }
    return entry;
  }

  read(afterId = this.oldestId): Page {
    const { newestId, bySequence } = this;
    let next = sequenceOf(afterId) + 1;
    if (afterId !== newestId && bySequence.get(next)?.previousId !== afterId) return { newestId };

    const entries: Entry[] = [];
    for (let bytes = 0; next <= this.sequence && bytes < PAGE_BYTES && entries.length < PAGE_ENTRIES;) {
      const entry = bySequence.get(next++)!;
      entries.push(entry);
      bytes += entry.size;
    }
    return { entries, newestId };
  }
}
