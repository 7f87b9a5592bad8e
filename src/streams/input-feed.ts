import { Inbox, MAX_UNDELIVERED } from '../connection/inbox.js';
import { Reader, type ReaderSettings } from '../connection/reader.js';
import type { Settings } from '../connection/settings.js';
import { splitChunk } from '../platform/split-chunk.js';
import { createDecoder } from '../platform/text-decoder.js';
import { toTextOrBytes, type Chunks } from './chunks.js';
import type { Loop, Feed } from './loop.js';

export type InputSettings = ReaderSettings & Pick<Settings, 'onComment'>;

/** How much of a chunk is parsed at a time. A whole file may be one chunk, whose events would not fit the heap. */
const MAX_PIECE = 64 * 1024;

/** Delivers input that the caller has to a loop, as a connection does its response. */
export class InputFeed<Data> implements Feed {
  private readonly inbox: Inbox;
  private readonly reader: Reader;
  // `feed` drops the BOM, so that text and bytes read alike.
  private readonly decoder = createDecoder({ ignoreBOM: true });
  /** What is still to be parsed of the last chunk. */
  private rest: string | Uint8Array | undefined;
  private hasText = false;
  private backlog = 0;
  private isReading = false;
  private isOver = false;

  constructor(
    private readonly chunks: Chunks,
    private readonly settings: InputSettings,
    private readonly loop: Loop<Data>,
  ) {
    this.inbox = new Inbox(loop);
    this.reader = new Reader(settings, undefined, this.inbox, {
      onComment: settings.onComment,
      onIgnoredBlock: (text) => loop.onIgnoredBlock(text),
      onUnfinishedMarker: () => loop.onEnd(),
    });
    void this.readOn();
  }

  deliverNext(): number {
    const { inbox, loop, settings } = this;
    const delivery = inbox.take();
    if (typeof delivery === 'function') delivery();
    else if (typeof delivery === 'object' && settings.isEndMarker?.(delivery)) loop.onEnd();
    else if (typeof delivery === 'object') loop.onEvent(delivery);
    if (!inbox.size()) {
      this.backlog = 0;
      void this.readOn();
    }
    return inbox.size();
  }

  close(): void {
    this.isOver = true;
    this.rest = undefined;
    this.inbox.clear();
  }

  private async readOn(): Promise<void> {
    if (this.isReading) return;
    this.isReading = true;
    try {
      while (!this.isOver && this.wantsMore()) await this.readChunk();
    } catch (exception) {
      this.end(() => this.loop.fail(exception));
    }
    this.isReading = false;
  }

  /** Only input that could lose what it holds is read before the loop asks. */
  private wantsMore(): boolean {
    const isEmpty = !this.inbox.size();
    return this.chunks.isPerishable
      ? isEmpty || this.backlog < MAX_UNDELIVERED
      : isEmpty && this.loop.isHungry;
  }

  private async readChunk(): Promise<void> {
    if (this.rest) return this.readPiece(this.rest);
    const { done, value } = await this.chunks.read().catch((exception) => {
      this.reader.finish(false);
      throw exception;
    });
    if (this.isOver) return;
    if (done) {
      this.feed(this.decoder.decode());
      const error = this.reader.finish(true);
      this.end(() => this.loop.onError(error, undefined));
    } else {
      this.readPiece(toTextOrBytes(value));
    }
  }

  private readPiece(chunk: string | Uint8Array): void {
    const [piece, rest] = splitChunk(chunk, MAX_PIECE);
    this.rest = rest;
    this.feed(typeof piece === 'string' ? piece : this.decoder.decode(piece, { stream: true }));
  }

  private feed(text: string): void {
    this.backlog += text.length;
    this.reader.read(this.hasText ? text : text.replace(/^\uFEFF/, ''));
    this.hasText ||= !!text;
  }

  /** The loop hears of the end after the events before it. */
  private end(report: () => void): void {
    this.isOver = true;
    this.inbox.add(report);
  }
}
