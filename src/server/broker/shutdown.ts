import { EventSourceError } from '../../protocol/error.js';
import type { ServerStream } from '../stream/event-stream.js';

/** How long, in ms, a client may take to read what it was sent before its stream ended. */
const CLOSING_GRACE = 1000;

/** Ends streams, and waits a moment for their clients and for `work`. Then it drops any that is still behind. */
export async function closeGracefully<Subscriber extends { stream: ServerStream }>(
  subscribers: Subscriber[],
  end: (subscriber: Subscriber) => void,
  work?: Promise<unknown>,
): Promise<void> {
  for (const subscriber of subscribers) end(subscriber);
  let grace: ReturnType<typeof setTimeout> | undefined;
  const over = Promise.all(subscribers.map(({ stream }) => stream.over));
  await Promise.race([
    Promise.allSettled([over, work]),
    new Promise((resolve) => (grace = setTimeout(resolve, CLOSING_GRACE))),
  ]);
  clearTimeout(grace);
  const reason = new EventSourceError(
    'timeout',
    'The client was disconnected, because it was too slow to read its last events at shutdown.',
  );
  for (const { stream } of subscribers) if (!stream.isOver) stream.drop(reason);
  await over;
}

/** Counts the calls that are on their way to the store, so that a shutdown can wait for them. */
export class PendingWrites {
  private count = 0;
  private waiting: (() => void)[] = [];

  async track<Result>(write: Promise<Result>): Promise<Result> {
    this.count++;
    try {
      return await write;
    } finally {
      if (!--this.count && this.waiting.length) for (const resolve of this.waiting.splice(0)) resolve();
    }
  }

  /** Resolves once the store has answered for all. */
  async settled(): Promise<void> {
    if (this.count) await new Promise<void>((resolve) => this.waiting.push(resolve));
  }
}
