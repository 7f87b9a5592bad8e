import { connect, type Connection, type ConnectionObserver } from '../connection/connection.js';
import type { Settings } from '../connection/settings.js';
import { inZone } from '../platform/zone.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { Formatter } from '../protocol/format.js';
import { EventQueue, type EventIterator, type Supplier } from './event-queue.js';

/** A connection as a loop. It connects at the first `next()`, and reads no faster than the loop. */
export class Loop<Data> implements Supplier, ConnectionObserver {
  readonly events: EventIterator<Data>;
  /** There is one from the first `next()`. */
  connection: Connection | undefined;
  readonly pull = inZone('root', this.connectOrDeliver);
  private readonly queue: EventQueue<Data>;

  constructor(
    private readonly settings: Settings,
    private readonly format: Formatter<Data>,
    private readonly isCleanEnd: (error: EventSourceError) => boolean,
  ) {
    this.queue = new EventQueue(this, settings.signal);
    this.events = this.queue.iterator();
  }

  /** Ends the loop with a throw. */
  fail(error: unknown): void {
    this.queue.close({ error });
  }

  stop(): void {
    this.connection?.close();
  }

  onReady(): void {
    void Promise.resolve().then(() => this.deliver());
  }

  onOpen(): void {}

  onEvent(event: StreamEvent): void {
    this.queue.put(this.format(event));
  }

  onError(error: EventSourceError, retryIn: number | undefined): void {
    if (retryIn === undefined) this.queue.close(this.isCleanEnd(error) ? undefined : { error });
    // An API's error in place of a stream would come again, unless a function says otherwise.
    else if (error.kind === 'format' && this.settings.reconnect === true) this.fail(error);
  }

  onEnd(): void {
    this.queue.close();
  }

  onException(exception: unknown): void {
    this.fail(exception);
  }

  private connectOrDeliver(): void {
    if (this.connection) return this.deliver();
    // The queue follows the signal, and closes the connection.
    this.connection = connect({ ...this.settings, signal: undefined }, this);
  }

  private deliver(): void {
    try {
      while (this.queue.isHungry && this.connection!.deliverNext());
    } catch (formatError) {
      this.fail(formatError);
    }
  }
}
