import { addAbortListener, removeAbortListener } from '../platform/abort.js';
import { ASYNC_ITERATOR } from '../platform/async-iterator.js';
import type { StreamEvent } from '../protocol/event.js';

/** Events for a `for await` loop. Leaving the loop, or `return()`, frees what they come from. */
export interface EventIterator<Data = string> extends AsyncIterableIterator<StreamEvent<Data>> {
  /** Ends the loop from outside it. */
  return(): Promise<IteratorResult<StreamEvent<Data>>>;
  /** The iterator itself, so it can be looped over once. */
  [Symbol.asyncIterator](): EventIterator<Data>;
}

/** Where a queue's events come from. */
export interface Supplier {
  /** An event is wanted, and none is queued. It may be put at once. */
  pull?(): void;
  /** Called once, when no more can be put. */
  stop(): void;
}

type Result<Data> = IteratorResult<StreamEvent<Data>>;

/** Stands between what produces events and the loop that consumes them. */
export class EventQueue<Data> {
  private events: (StreamEvent<Data> | undefined)[] = [];
  private head = 0;
  private readonly waiting: ((result: Result<Data> | Promise<never>) => void)[] = [];
  /** While `next` asks the supplier for an event, which then skips the queue. */
  private isPulling = false;
  private pulled: StreamEvent<Data> | undefined;
  private failure: { error: unknown } | undefined;
  isOpen = true;

  constructor(
    private readonly supplier: Supplier,
    private readonly signal?: AbortSignal | null,
  ) {}

  get size(): number {
    return this.events.length - this.head;
  }

  /** Whether the consumer is waiting for an event. */
  get isHungry(): boolean {
    return this.isOpen && (this.isPulling || this.waiting.length > 0);
  }

  put(event: StreamEvent<Data> | undefined): void {
    if (!event || !this.isOpen) return;
    if (this.waiting.length) {
      this.waiting.shift()!({ value: event, done: false });
    } else if (this.isPulling) {
      this.isPulling = false;
      this.pulled = event;
    } else {
      this.events.push(event);
    }
  }

  /** Ends the loop after the events that are queued, with a throw if there is a `failure`. */
  close(failure?: { error: unknown }): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.failure = failure;
    removeAbortListener(this.signal, this.onAbort);
    this.supplier.stop();
    for (const resolve of this.waiting.splice(0)) resolve(this.last());
  }

  iterator(): EventIterator<Data> {
    addAbortListener(this.signal, this.onAbort);
    const iterator: EventIterator<Data> = {
      next: () => this.next(),
      return: () => {
        this.discard();
        return this.next();
      },
      [ASYNC_ITERATOR]: () => iterator,
    };
    return iterator;
  }

  private next(): Promise<Result<Data>> {
    if (this.signal?.aborted && (this.isOpen || this.size)) this.onAbort();
    if (this.isOpen && this.size === 0) {
      this.isPulling = true;
      this.supplier.pull?.();
      this.isPulling = false;
    }
    const value = this.pulled ?? (this.size ? this.take() : undefined);
    this.pulled = undefined;
    if (value) return Promise.resolve({ value, done: false });
    return this.isOpen ? new Promise((resolve) => this.waiting.push(resolve)) : Promise.resolve(this.last());
  }

  private take(): StreamEvent<Data> {
    const event = this.events[this.head]!;
    this.events[this.head++] = undefined;
    // Not `shift`, which copies a long array each time.
    if (this.head * 2 >= this.events.length) {
      this.events = this.events.slice(this.head);
      this.head = 0;
    }
    return event;
  }

  private last(): Result<Data> | Promise<never> {
    const { failure } = this;
    this.failure = undefined;
    return failure ? Promise.reject(failure.error) : { value: undefined, done: true };
  }

  private discard(failure?: { error: unknown }): void {
    this.events = [];
    this.head = 0;
    if (this.isOpen) this.close(failure);
    else this.failure = failure;
  }

  private readonly onAbort = (): void => this.discard({ error: this.signal!.reason });
}
