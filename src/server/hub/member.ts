import { toBytes } from '../../platform/bytes.js';
import { gapBlock, positionBlock } from '../channel/blocks.js';
import type { Follower } from '../channel/replay.js';
import type { Entry } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';
import type { Place } from './place.js';

/** One stream of a hub. It gathers its channels' events, each with the stream's own id, into one write. */
export class Member {
  /** The length of what it has gathered. */
  gathered = 0;
  private parts: Uint8Array[] = [];
  private text = '';

  /** `heldId` is the id that the client has. */
  constructor(
    readonly stream: ServerStream,
    private readonly place: Place,
    private heldId: string,
  ) {
    stream.beforeSend = this.flush;
  }

  /** `shared` is a long event's text, as bytes that all members use. */
  addEntry(index: number, { id, text }: Entry, shared?: Uint8Array): void {
    this.heldId = this.place.move(index, id);
    this.gathered += this.heldId.length + text.length;
    this.text += `id: ${this.heldId}\n`;
    if (shared) this.parts.push(this.takeText(), shared);
    else this.text += text;
  }

  addGap(index: number, channel: string, position: string): void {
    const lastEventId = this.heldId;
    this.heldId = this.place.move(index, position);
    this.text += gapBlock(lastEventId, this.heldId, channel);
  }

  /** Tells the client its place, so that a drop before its first event loses nothing. */
  sendPlace(): void {
    const { id } = this.place;
    this.heldId ||= id;
    this.text += positionBlock(id);
    this.flush();
  }

  /** The member as the replay of one of its channels sees it. */
  follower(index: number, channel: string, join: () => void): Follower {
    return {
      stream: this.stream,
      // Its place is never unknown, so a replay has none to tell.
      sendPosition() {},
      sendEntries: (entries) => {
        for (const entry of entries) this.addEntry(index, entry);
        this.flush();
      },
      sendGap: (_, position) => {
        this.addGap(index, channel, position);
        this.flush();
      },
      join,
    };
  }

  readonly flush = (): void => {
    this.gathered = 0;
    if (this.parts.length) this.stream.writeAll([...this.parts.splice(0), this.takeText()]);
    else if (this.text) this.stream.write(this.takeText());
  };

  private takeText(): Uint8Array {
    const bytes = toBytes(this.text);
    this.text = '';
    return bytes;
  }
}
