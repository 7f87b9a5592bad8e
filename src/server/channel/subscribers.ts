import { demand, readOption } from '../../options/validate.js';
import { EventSourceError } from '../../protocol/error.js';
import type { ServerStream } from '../stream/event-stream.js';

/** The options of `subscribe`. */
export interface SubscribeOptions {
  /** Where a client with no id of its own begins: after a `position()`, or at `'start'`. Default: now. */
  after?: string | null;
}

/** How long, in ms, a shutdown lets a client take what it was sent. */
const CLOSING_GRACE = 1000;

export function readAfter(options: SubscribeOptions | null | undefined): string {
  // The position itself is an easy slip. An index, as `streams.forEach(subscribe)` passes, is not one.
  demand(typeof options !== 'string', 'options', 'be an object such as { after }');
  return readOption(options ?? {}, 'after', 'string') ?? '';
}

export function claim(stream: ServerStream): void {
  demand(!stream.hasChannel, 'stream', 'have only one channel, since a client keeps only one id');
  stream.hasChannel = true;
}

/** Waits until a stream is live or closed. If the store fails, it ends the stream and rejects. */
export async function untilLive(stream: ServerStream, joining: Promise<void>): Promise<void> {
  let onClose!: () => void;
  const closed = new Promise<void>((resolve) =>
    stream.signal.addEventListener('abort', (onClose = resolve as () => void)),
  );
  try {
    await Promise.race([joining, closed]);
  } catch (error) {
    if (stream.closed) return;
    stream.end();
    throw error;
  } finally {
    stream.signal.removeEventListener('abort', onClose);
  }
}

/** Waits for streams that have been ended, and for `work`, but only for a moment. Then it drops the streams. */
export async function seeOff(streams: ServerStream[], work?: Promise<unknown>): Promise<void> {
  let grace: ReturnType<typeof setTimeout> | undefined;
  const over = Promise.all(streams.map((stream) => stream.over));
  await Promise.race([
    Promise.allSettled([over, work]),
    new Promise((resolve) => (grace = setTimeout(resolve, CLOSING_GRACE))),
  ]);
  clearTimeout(grace);
  const reason = new EventSourceError('timeout', 'The client was still behind when its channel closed.');
  for (const stream of streams) if (!stream.isOver) stream.drop(reason);
  await over;
}
