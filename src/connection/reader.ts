import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { TextParser, type ParserOptions } from '../protocol/parser.js';
import type { Inbox } from './inbox.js';
import { MAX_ERROR_BODY_BYTES } from './http-failure.js';
import type { Settings } from './settings.js';
import { endOfStreamError, isOtherText } from './stream-end.js';

export interface ReaderListener {
  onRetry(milliseconds: number): void;
  onComment(text: string): void;
  /** The response stopped inside this event. It is not delivered, but it may be the end marker. */
  onUnfinished(event: StreamEvent): void;
}

/** Parses one response into the inbox. */
export class Reader implements ParserOptions {
  readonly maxBufferSize: number;
  private readonly parser: TextParser;
  private size = 0;
  private blocks = 0;
  /** How the response began, until it has shown itself to be a stream. */
  private opening = '';
  private isDiscarding = false;

  constructor(
    private readonly settings: Settings,
    readonly lastEventId: string | undefined,
    private readonly inbox: Inbox,
    private readonly listener: ReaderListener,
  ) {
    this.maxBufferSize = settings.maxBufferSize;
    this.parser = new TextParser(this, settings.readBlock);
    // The transport has dropped the response's own BOM, so a second one is text.
    this.parser.feed('\uFEFF');
  }

  /**
   * Returns true once an XHR holds so much that it should be replaced, and can be without loss.
   * @throws {EventSourceError} `too-large`
   */
  read(text: string): boolean {
    const { settings, blocks } = this;
    this.parser.feed(text);
    this.opening = this.blocks
      ? ''
      : this.opening + text.slice(0, MAX_ERROR_BODY_BYTES - this.opening.length);
    const isFull =
      settings.transport.name === 'xhr' &&
      !!settings.reconnect &&
      (this.size += text.length) > this.maxBufferSize;
    return isFull && (this.blocks > blocks || !this.parser.isInsideEvent());
  }

  /** The response is over. Returns what that means if it ended in good order. */
  finish(isOrderly: boolean): EventSourceError {
    const { isEndMarker, flushOnEnd } = this.settings;
    const isInsideEvent = this.parser.isInsideEvent();
    this.isDiscarding = !(isOrderly && flushOnEnd);
    if (isInsideEvent && (isEndMarker || !this.isDiscarding)) this.parser.feed('\n\n');
    return isOtherText(this.opening)
      ? new EventSourceError('format', 'The response is not an event stream; see its body.', {
          body: this.opening,
        })
      : endOfStreamError(isInsideEvent && this.isDiscarding, !!isEndMarker);
  }

  onId(id: string): void {
    this.blocks++;
    if (!this.isDiscarding) this.inbox.add(id);
  }

  onEvent(event: StreamEvent): void {
    this.blocks++;
    if (this.isDiscarding) this.listener.onUnfinished(event);
    else this.inbox.add(event);
  }

  onRetry(milliseconds: number): void {
    if (!this.isDiscarding) this.listener.onRetry(milliseconds);
  }

  onComment(text: string): void {
    if (!this.isDiscarding && this.settings.onComment) this.listener.onComment(text);
  }
}
