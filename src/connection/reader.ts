import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { TextParser, type ParserOptions } from '../protocol/parser.js';
import type { Inbox } from './inbox.js';
import type { Settings } from './settings.js';
import { endOfStreamError } from './stream-end.js';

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
  private hasEndedBlock = false;
  private isDiscarding = false;

  constructor(
    private readonly settings: Settings,
    readonly lastEventId: string | undefined,
    private readonly inbox: Inbox,
    private readonly listener: ReaderListener,
  ) {
    this.maxBufferSize = settings.maxBufferSize;
    this.parser = new TextParser(this, settings.keepsRawTypes);
    // The transport has dropped the response's own BOM, so a second one is text.
    this.parser.feed('\uFEFF');
  }

  /**
   * Gives true once an XHR holds so much that it should be replaced, and can be without loss.
   * @throws {EventSourceError} `too-large`
   */
  read(text: string): boolean {
    const { transport, reconnect } = this.settings;
    this.hasEndedBlock = false;
    this.parser.feed(text);
    const isFull = transport.name === 'xhr' && !!reconnect && (this.size += text.length) > this.maxBufferSize;
    return isFull && (this.hasEndedBlock || !this.parser.isInsideEvent());
  }

  /** The response is over. Gives what that means if it ended in good order. */
  finish(isOrderly: boolean): EventSourceError {
    const { isEndMarker, flushOnEnd } = this.settings;
    const isInsideEvent = this.parser.isInsideEvent();
    this.isDiscarding = !(isOrderly && flushOnEnd);
    if (isInsideEvent && (isEndMarker || !this.isDiscarding)) this.parser.feed('\n\n');
    return endOfStreamError(isInsideEvent && this.isDiscarding, !!isEndMarker);
  }

  onId(id: string): void {
    this.hasEndedBlock = true;
    if (!this.isDiscarding) this.inbox.add(id);
  }

  onEvent(event: StreamEvent): void {
    this.hasEndedBlock = true;
    if (this.isDiscarding) this.listener.onUnfinished(event);
    else if (event.id === undefined) this.inbox.add(event);
    else this.inbox.replaceLast(event);
  }

  onRetry(milliseconds: number): void {
    if (!this.isDiscarding) this.listener.onRetry(milliseconds);
  }

  onComment(text: string): void {
    if (!this.isDiscarding && this.settings.onComment) this.listener.onComment(text);
  }
}
