import type { StreamEvent } from '../protocol/event.js';

/** An event, the id of a block that had no data, or a step in the connection's life. */
export type Delivery = StreamEvent | string | (() => void);

/** What has arrived and is not yet delivered, in order. */
export class Inbox {
  private deliveries: (Delivery | undefined)[] = [];
  private next = 0;

  /** `onFirst` is called when an empty inbox gets a delivery. It must not take it synchronously. */
  constructor(private readonly onFirst: () => void) {}

  size(): number {
    return this.deliveries.length - this.next;
  }

  add(delivery: Delivery): void {
    if (this.deliveries.push(delivery) === 1) this.onFirst();
  }

  take(): Delivery | undefined {
    const delivery = this.deliveries[this.next];
    // An index, because `shift` copies the array; the slot is emptied so that the event can go.
    this.deliveries[this.next++] = undefined;
    if (this.size() <= 0) this.clear();
    return delivery;
  }

  clear(): void {
    this.deliveries = [];
    this.next = 0;
  }
}
