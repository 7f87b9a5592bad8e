import { byteLength } from '../../platform/bytes.js';
import type { LazyWrite } from '../stream/send-queue.js';
import type { Pacer } from '../stream/pacer.js';
import { Encoder, type Cursor, type Message } from './messages.js';

/** What one channel has for its live subscribers. It grows until one of them takes it, or another joins. */
export class Batch {
  /** Of the messages' texts. */
  length = 0;
  isOpen = true;
  private encoded: Uint8Array[] | undefined;
  private measured: number | undefined;

  constructor(readonly messages: Message[] = []) {
    for (const { text } of messages) this.length += text.length;
  }

  add(message: Message): void {
    this.messages.push(message);
    this.length += message.text.length;
  }

  /** The bytes of the messages' texts, once it has stopped growing. */
  get byteLength(): number {
    return (this.measured ??= this.messages.reduce((sum, { text }) => sum + byteLength(text), 0));
  }

  /** The one encoding for all subscribers that are sent the history's own ids. */
  get chunks(): Uint8Array[] {
    if (this.encoded) return this.encoded;
    const encoder = new Encoder(this.messages);
    this.encoded = [];
    for (let chunk; (chunk = encoder.next());) this.encoded.push(chunk);
    return this.encoded;
  }
}

/** Batches for one stream. They are encoded only as its client reads, so a slow one holds no bytes of its own. */
export class BatchWrite implements LazyWrite {
  length = 0;
  /** More may be added until the encoding begins. */
  batches: Batch[] | undefined = [];
  private encoder: Encoder | undefined;

  constructor(
    readonly pacer: Pacer,
    private readonly cursor: Cursor | undefined,
  ) {}

  next(): Uint8Array | undefined {
    if (this.batches) this.encoder = new Encoder(merge(this.batches), this.cursor);
    this.batches = undefined;
    const chunk = this.encoder?.next();
    if (!chunk) this.encoder = undefined;
    return chunk;
  }
}

/** The messages of several batches, in the order in which they came. */
function merge(batches: Batch[]): Message[] {
  if (batches.length === 1) return batches[0]!.messages;
  const merged: Message[] = [];
  for (const { messages } of batches) for (const message of messages) merged.push(message);
  return merged.sort((one, other) => one.order - other.order);
}
