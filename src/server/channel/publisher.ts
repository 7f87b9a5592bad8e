import { assertOption } from '../../options/validate.js';
import { encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import { EventSourceError } from '../../protocol/error.js';
import type { HistoryStore } from '../store/store.js';

/** Stores events, and knows which are still on their way, so that a shutdown can wait for them. */
export class Publisher {
  private pending = 0;
  private idle: Promise<void> | undefined;
  private markIdle: (() => void) | undefined;

  constructor(private readonly store: HistoryStore) {}

  async publish(name: string, event: OutgoingEvent): Promise<string> {
    const text = encodeEvent(event);
    assertOption(event.id == null, 'id', 'be left out: a channel gives each event its own');
    if (this.idle) throw new EventSourceError('ended', 'Cannot publish: the channel or hub is closed.');
    this.pending++;
    try {
      return await this.store.append(name, text);
    } finally {
      if (!--this.pending) this.markIdle?.();
    }
  }

  /** Refuses more events. Resolves once the store has answered for all. */
  close(): Promise<void> {
    return (this.idle ??= this.pending
      ? new Promise((resolve) => (this.markIdle = resolve))
      : Promise.resolve());
  }
}
