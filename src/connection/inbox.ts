import type { StreamEvent } from '../protocol/event.js';

/** The characters that may wait for delivery before reading is paused. */
export const MAX_UNDELIVERED = 128 * 1024;

/** An event, the id of a block that had no data, or a step in the connection's life. */
export type Delivery = StreamEvent | string | (() => void);

/** What has arrived and is not yet delivered, in order. */
export class Inbox {
  private readonly deliveries: (Delivery | undefined)[] = [];
  private next = 0;

  /** `onReady` is called when an empty inbox gets a delivery. It must not take it synchronously. */
  constructor(private readonly owner: { onReady(): void }) {}

  size(): number {
    return this.deliveries.length - this.next;
  }

  add(delivery: Delivery): void {
    if (this.deliveries.push(delivery) === 1) this.owner.onReady();
  }

  take(): Delivery | undefined {
    const delivery = this.deliveries[this.next];
    // An index, because `shift` copies the array; the slot is emptied so that the event can go.
    this.deliveries[this.next++] = undefined;
    if (this.size() <= 0) this.clear();
    return delivery;
  }

  clear(): void {
    this.deliveries.length = this.next = 0;
  }
}
