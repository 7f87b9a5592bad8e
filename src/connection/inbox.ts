import type { StreamEvent } from '../protocol/event.js';

/** An event, the id of a block that had no data, or a step in the connection's life. */
export type Delivery = StreamEvent | string | (() => void);

/** What has arrived and is not yet delivered, in order. */
export interface Inbox {
  add(delivery: Delivery): void;
  /** Puts an event in the place of its own id, which the parser reports just before it. */
  replaceLast(event: StreamEvent): void;
  take(): Delivery | undefined;
  size(): number;
  clear(): void;
}

/** `onFirst` is called when an empty inbox gets a delivery. It must not take it synchronously. */
export function createInbox(onFirst: () => void): Inbox {
  let deliveries: (Delivery | undefined)[] = [];
  let next = 0;

  function clear(): void {
    deliveries = [];
    next = 0;
  }

  return {
    add(delivery) {
      if (deliveries.push(delivery) === 1) onFirst();
    },
    replaceLast(event) {
      deliveries[deliveries.length - 1] = event;
    },
    take() {
      const delivery = deliveries[next];
      // An index, because `shift` copies the array; the slot is emptied so that the event can go.
      deliveries[next++] = undefined;
      if (next >= deliveries.length) clear();
      return delivery;
    },
    size: () => deliveries.length - next,
    clear,
  };
}
