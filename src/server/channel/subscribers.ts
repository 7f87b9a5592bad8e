import { assertOption, readOption } from '../../options/validate.js';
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
  assertOption(typeof options !== 'string', 'options', 'be an object such as { after }');
  return readOption(options ?? {}, 'after', 'string') ?? '';
}

export function claim(stream: ServerStream): void {
  assertOption(
    !stream.hasChannel,
    'stream',
    'be subscribed only once, to one channel or one hub, since a client keeps only one id',
  );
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

/** Ends streams, and waits a moment for their clients and for `work`. Then it drops any that is still behind. */
export async function seeOff(streams: ServerStream[], work?: Promise<unknown>): Promise<void> {
  for (const stream of streams) stream.end();
  let grace: ReturnType<typeof setTimeout> | undefined;
  const over = Promise.all(streams.map((stream) => stream.over));
  await Promise.race([
    Promise.allSettled([over, work]),
    new Promise((resolve) => (grace = setTimeout(resolve, CLOSING_GRACE))),
  ]);
  clearTimeout(grace);
  const reason = new EventSourceError(
    'timeout',
    'The client was disconnected, because it was too slow to read its last events at shutdown.',
  );
  for (const stream of streams) if (!stream.isOver) stream.drop(reason);
  await over;
}
