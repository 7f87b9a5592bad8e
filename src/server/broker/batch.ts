import { Encoder, type Message } from './messages.js';

/** What one channel has for its live subscribers. It grows until one of them takes it, or another joins. */
export class Batch {
  readonly messages: Message[] = [];
  /** Of the messages' texts. */
  length = 0;
  isOpen = true;
  private encoded: Uint8Array[] | undefined;

  add(message: Message): void {
    this.messages.push(message);
    this.length += message.text.length;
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

/** The messages of several batches, in the order in which they came. */
export function merge(batches: Batch[]): Message[] {
  if (batches.length === 1) return batches[0]!.messages;
  const [first, ...rest] = batches.map(({ messages }) => messages);
  return first!.concat(...rest).sort((one, other) => one.order - other.order);
}
