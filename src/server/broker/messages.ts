import { toBytes } from '../../platform/bytes.js';
import { encodeEvent } from '../../protocol/encoder.js';
import type { Entry } from '../store/histories.js';

/** What subscribers are sent. One object serves them all, whatever ids they are sent with it. */
export type Message = EventMessage | GapMessage;

export interface EventMessage extends Entry {
  kind: 'event';
  channel: string;
  /** Puts the live messages of several channels in the order in which they came. */
  order: number;
  /** A long text's bytes, once a subscriber has needed them. */
  bytes: Uint8Array | undefined;
}

/** The history does not go on from `previousId`, and the client goes on from `id`. */
export interface GapMessage extends Omit<EventMessage, 'kind' | 'bytes'> {
  kind: 'gap';
}

export function toMessage(channel: string, { id, previousId, text }: Entry, order: number): EventMessage {
  return { kind: 'event', channel, id, previousId, text, order, bytes: undefined };
}

export function toGap(channel: string, previousId: string, id: string, order: number): GapMessage {
  return { kind: 'gap', channel, id, previousId, text: '', order };
}

/** How a stream with several channels writes its ids. A stream with no cursor is sent the history's own. */
export interface Cursor {
  /** The id that the client holds. */
  readonly heldId: string;
  /** About how long its ids are. */
  readonly idLength: number;
  /** Sets the position in each channel. Returns the id. */
  begin(positions: string[]): string;
  /** Sets the position in one channel. Returns the id. */
  move(channel: string, position: string): string;
}

/** About how long a history's own ids are. */
export const ID_LENGTH = 24;
/** From this length on, an event's text is turned into bytes once, and not for each subscriber. */
const LONG_TEXT = 4096;
const CHUNK_LENGTH = 60 * 1024;

/** Turns messages into bytes, a chunk at a time. It moves the cursor, so its chunks must be taken in order. */
export class Encoder {
  private index = 0;
  private longText: Uint8Array | undefined;

  constructor(
    private readonly messages: Message[],
    private readonly cursor?: Cursor,
  ) {}

  /** Returns undefined at the end. */
  next(): Uint8Array | undefined {
    const { messages, cursor, longText } = this;
    this.longText = undefined;
    if (longText) return longText;

    let text = '';
    while (this.index < messages.length && text.length < CHUNK_LENGTH && !this.longText) {
      const message = messages[this.index++]!;
      if (message.kind === 'gap') {
        text += this.encodeGap(message);
        continue;
      }
      text += `id: ${cursor ? cursor.move(message.channel, message.id) : message.id}\n`;
      if (message.text.length < LONG_TEXT) text += message.text;
      else this.longText = message.bytes ??= toBytes(message.text);
    }
    return text ? toBytes(text) : undefined;
  }

  /** It has an id, so that a client which drops next resumes from there. */
  private encodeGap({ channel, previousId, id }: GapMessage): string {
    const { cursor } = this;
    const data = cursor ? { lastEventId: cursor.heldId, channel } : { lastEventId: previousId };
    return encodeEvent({ type: 'channel.gap', id: cursor?.move(channel, id) ?? id, data });
  }
}
