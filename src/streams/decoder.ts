import type { StreamEvent } from '../protocol/event.js';
import type { Chunk } from './chunks.js';
import { readEvents, type ReadOptions } from './read-events.js';
import { toReadableStream, type IterableStream } from './readable.js';

/** Turns a stream of bytes or text into the events that `readEvents` gives. For `pipeThrough`. */
export class EventStreamDecoder<Data = string> {
  /** The events. */
  readonly readable: IterableStream<StreamEvent<Data>>;
  /** Takes bytes or text. */
  readonly writable: WritableStream<Chunk>;

  constructor(options?: ReadOptions<Data> | null) {
    // The parsing is not in the transform, whose failure would discard the events queued before it.
    const { readable, writable } = new TransformStream<Chunk, Chunk>();
    this.readable = toReadableStream(readEvents<Data>(readable, options), (event) => event);
    this.writable = writable;
  }
}
