import type { Connection, ConnectionObserver } from '../connection/connection.js';
import { inZone } from '../platform/zone.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { Formatter } from '../protocol/format.js';
import { BareErrorDetector } from './bare-error.js';
import { EventQueue, type EventIterator, type Supplier } from './event-queue.js';
import { otherTextError } from './other-text.js';

/** Where a loop's events come from: a connection, or input that the caller has. */
export type Feed = Pick<Connection, 'deliverNext' | 'close'>;

export interface LoopSettings<Data> {
  /** Called at the first `next()`. */
  open(loop: Loop<Data>): Feed;
  format: Formatter<Data>;
  /** Whether the error that closed the feed only ends the loop. */
  isCleanEnd(error: EventSourceError): boolean;
  /** Called once, when the loop is over, even if it never began. */
  release?(): void;
  signal?: AbortSignal | null;
}

/** A feed as a `for await` loop. It reads no faster than the loop. */
export class Loop<Data> implements Supplier, ConnectionObserver {
  readonly events: EventIterator<Data>;
  readonly pull = inZone('root', this.openOrDeliver);
  /** The error that the server wrote after its events, once the loop has failed with it. */
  bareError: EventSourceError | undefined;
  private feed: Feed | undefined;
  private readonly queue: EventQueue<Data>;
  private readonly detector = new BareErrorDetector();

  constructor(private readonly settings: LoopSettings<Data>) {
    this.queue = new EventQueue(this, settings.signal);
    this.events = this.queue.iterator();
  }

  /** Whether the consumer is waiting for an event. */
  get isHungry(): boolean {
    return this.queue.isHungry;
  }

  /** Ends the loop with a throw. */
  fail(error: unknown): void {
    this.queue.close({ error });
  }

  stop(): void {
    this.feed?.close();
    this.settings.release?.();
  }

  onReady(): void {
    void Promise.resolve().then(() => this.deliver());
  }

  onOpen(): void {
    this.detector.reset();
  }

  onEvent(event: StreamEvent): void {
    // A face's `readBlock` may make an event of a block with no data, which may be the error's own.
    if (event.data !== undefined) this.detector.reset();
    this.queue.put(this.settings.format(event));
  }

  onIgnoredBlock(text: string): void {
    this.detector.add(text);
  }

  onError(error: EventSourceError, retryIn: number | undefined): void {
    if (retryIn !== undefined) return;
    const { kind } = error;
    if (kind === 'ended' || kind === 'truncated') this.bareError = this.detector.error();
    if (this.bareError) this.fail(this.bareError);
    else if (this.settings.isCleanEnd(error)) this.queue.close();
    else this.fail(kind === 'format' ? otherTextError(error.body!) : error);
  }

  onEnd(): void {
    const error = (this.bareError = this.detector.error());
    this.queue.close(error && { error });
  }

  onException(exception: unknown): void {
    this.fail(exception);
  }

  private openOrDeliver(): void {
    if (this.feed) this.deliver();
    else this.feed = this.settings.open(this);
  }

  private deliver(): void {
    try {
      while (this.queue.isHungry && this.feed!.deliverNext());
    } catch (exception) {
      this.fail(exception);
    }
  }
}
