import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { EventQueue, type EventIterator } from '../streams/event-queue.js';
import { defer, type Deferred } from './deferred.js';

/** The promises and loops that wait for a client's events. */
export class Consumers {
  private readonly awaited = new Map<string, Deferred<unknown>>();
  private readonly queues = new Set<EventQueue<unknown>>();
  /** Set from when the client closes until it connects again. */
  private ending: { error: EventSourceError; isClean: boolean } | undefined;

  constructor(private readonly maxQueuedEvents: number) {}

  next(type: string): Promise<unknown> {
    const deferred = this.awaited.get(type) ?? defer();
    if (this.ending) deferred.reject(this.ending.error);
    else this.awaited.set(type, deferred);
    return deferred.promise;
  }

  iterate(): EventIterator<unknown> {
    const queue: EventQueue<unknown> = new EventQueue({ stop: () => this.queues.delete(queue) });
    this.queues.add(queue);
    if (this.ending) this.close(this.ending.error, this.ending.isClean);
    return queue.iterator();
  }

  resolve(type: string, data: unknown): void {
    this.awaited.get(type)?.resolve(data);
    this.awaited.delete(type);
  }

  enqueue(event: StreamEvent<unknown>): void {
    for (const queue of this.queues) {
      if (queue.size < this.maxQueuedEvents) {
        queue.put(event);
      } else {
        const message = `The loop is too slow: more than ${this.maxQueuedEvents} events are waiting for it (maxQueuedEvents).`;
        queue.close({ error: new EventSourceError('too-large', message) });
      }
    }
  }

  close(error: EventSourceError, isClean: boolean): void {
    this.ending = { error, isClean };
    for (const { reject } of this.awaited.values()) reject(error);
    this.awaited.clear();
    for (const queue of this.queues) queue.close(isClean ? undefined : { error });
  }

  reopen(): void {
    this.ending = undefined;
  }
}
