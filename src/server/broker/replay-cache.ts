import { byteLength } from '../../platform/bytes.js';
import { inBackground } from '../async-context.js';
import { PAGE_ENTRIES, type Retention } from '../store/histories.js';
import { sequenceOf } from '../store/ids.js';
import type { CacheBudget } from './cache-budget.js';
import { toMessage, type EventMessage } from './messages.js';
import type { StoredHistory } from './stored-history.js';
import type { Tail } from './tail.js';

/** What a cached entry costs besides its text, in bytes. */
const OVERHEAD = 256;
/** A replay takes about this many bytes of events at a time. */
const SLICE_BYTES = 128 * 1024;

/** The channel that a cache belongs to. */
export interface CachedTopic {
  readonly name: string;
  readonly history: StoredHistory;
  readonly tail: Tail;
}

/**
 * The entries that replays have asked for, so that a process reads a history about once wherever its
 * clients stand. It serves one unbroken run of the tail: at a gap it is closed, and a new one follows.
 */
export class ReplayCache {
  private readonly bySequence = new Map<number, { message: EventMessage; size: number }>();
  private bytes = 0;
  /** No entry here has a lower sequence number. */
  private lowest = Infinity;
  /** Neither the store nor this cache keeps an entry up to this sequence number. */
  private trimmed = 0;
  /** The lowest sequence number that a waiting replay wants to go on from. */
  private wanted = Infinity;
  private loading: Promise<void> | undefined;
  private isClosed = false;

  constructor(
    private readonly topic: CachedTopic,
    private readonly retention: Pick<Retention, 'count' | 'bytes'>,
    private readonly budget: CacheBudget,
  ) {}

  get isEmpty(): boolean {
    return !this.bySequence.size;
  }

  /** Returns the first entries that are kept after a sequence number, and that the tail has passed. */
  async read(afterSequence: number, count = PAGE_ENTRIES): Promise<EventMessage[]> {
    for (;;) {
      const after = Math.max(afterSequence, this.trimmed);
      if (this.isClosed || after >= this.newest) return [];
      if (this.bySequence.has(after + 1)) return this.slice(after, count);
      this.wanted = Math.min(this.wanted, after);
      await (this.loading ??= inBackground(() => this.load()).finally(() => (this.loading = undefined)));
    }
  }

  /** Adds the tail's newest entry, and trims as the store does. */
  addLive(message: EventMessage): void {
    const sequence = sequenceOf(message.id);
    this.add(sequence, [message]);
    // The replays that wait for the store must still find what came meanwhile.
    if (this.loading) return;
    const { count, bytes } = this.retention;
    while (!this.isEmpty && (this.lowest <= sequence - count || this.bytes > bytes)) this.dropLowest();
  }

  /** Moves on by one sequence number, which may have no entry here. */
  dropLowest(): void {
    const cached = this.bySequence.get(this.lowest);
    this.bySequence.delete(this.lowest++);
    if (!cached) return;
    this.bytes -= cached.size;
    this.budget.bytes -= cached.size + OVERHEAD;
  }

  clear(): void {
    this.budget.bytes -= this.bytes + OVERHEAD * this.bySequence.size;
    this.budget.forget(this);
    this.bySequence.clear();
    this.bytes = 0;
    this.lowest = Infinity;
  }

  close(): void {
    this.isClosed = true;
    this.clear();
  }

  private get newest(): number {
    return sequenceOf(this.topic.tail.position);
  }

  private slice(after: number, count: number): EventMessage[] {
    this.budget.touch(this);
    const messages: EventMessage[] = [];
    count = Math.min(count, this.newest - after);
    for (let bytes = 0, cached; bytes < SLICE_BYTES && messages.length < count; bytes += cached.size) {
      if (!(cached = this.bySequence.get(++after))) break;
      messages.push(cached.message);
    }
    return messages;
  }

  /** Reads from the lowest place that is wanted, up to what is here already. */
  private async load(): Promise<void> {
    const { name, history, tail } = this.topic;
    const { wanted, newest } = this;
    this.wanted = Infinity;
    let count = 1;
    while (count < Math.min(PAGE_ENTRIES, newest - wanted) && !this.bySequence.has(wanted + count + 1))
      count++;

    const { entries, newestId, disconnectedAt } = await history.readForReplay(wanted, count);
    tail.noteDisconnect(disconnectedAt);
    // The page may be of a newer history than the tail's. If so, this closes the cache.
    if (newestId !== tail.position) await tail.sync();
    if (this.isClosed) return;

    const first = entries.length ? sequenceOf(entries[0]!.id) : newest + 1;
    let trimmed = first - 1;
    while (trimmed > wanted && this.bySequence.has(trimmed)) trimmed--;
    if (trimmed > wanted) this.trimmed = Math.max(this.trimmed, trimmed);
    this.add(
      first,
      entries.map((entry) => toMessage(name, entry, 0)),
    );
  }

  private add(first: number, messages: EventMessage[]): void {
    const sizes = messages.map(({ text }) => byteLength(text));
    this.budget.makeRoom(sizes.reduce((sum, size) => sum + size + OVERHEAD, 0));
    if (!this.budget.has(this)) this.budget.touch(this);
    this.lowest = this.isEmpty ? first : Math.min(this.lowest, first);

    for (const [index, message] of messages.entries()) {
      if (this.bySequence.has(first + index)) continue;
      const size = sizes[index]!;
      this.bySequence.set(first + index, { message, size });
      this.bytes += size;
      this.budget.bytes += size + OVERHEAD;
    }
  }
}
