import { ASYNC_ITERATOR } from '../platform/async-iterator.js';
import type { StreamEvent } from '../protocol/event.js';
import type { EventIterator } from './event-queue.js';

/** A `ReadableStream` that `for await` can read, in Safari too. */
export type IterableStream<Value> = ReadableStream<Value> & AsyncIterable<Value>;

export function toReadableStream<Data, Value>(
  events: EventIterator<Data>,
  convert: (event: StreamEvent<Data>) => Value,
): IterableStream<Value> {
  let isCancelled = false;
  const stream = new ReadableStream<Value>(
    {
      async pull(controller) {
        const { done, value } = await events.next();
        if (!done) controller.enqueue(convert(value));
        else if (!isCancelled) controller.close();
      },
      async cancel() {
        isCancelled = true;
        await events.return();
      },
    },
    // With nothing read ahead, a failure has no queue to discard.
    { highWaterMark: 0 },
  );
  if (ASYNC_ITERATOR in stream) return stream as IterableStream<Value>;
  return Object.assign(stream, { [ASYNC_ITERATOR]: () => iterate<Value>(stream) });
}

async function* iterate<Value>(stream: ReadableStream<Value>): AsyncGenerator<Value> {
  const reader = stream.getReader();
  try {
    for (let result; !(result = await reader.read()).done;) yield result.value;
  } finally {
    await reader.cancel();
  }
}
