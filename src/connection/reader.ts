import { works } from '../platform/scope.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { readStandardBlock, TextParser } from '../protocol/parser.js';
import { TextBuffer } from '../protocol/text-buffer.js';
import { MAX_ERROR_BODY_BYTES } from './http-failure.js';
import type { Inbox } from './inbox.js';
import type { Settings } from './settings.js';
import { endOfStreamError, isOtherText } from './stream-end.js';

export type ReaderSettings = Pick<
  Settings,
  'maxBufferSize' | 'readBlock' | 'isEndMarker' | 'flushOnEnd' | 'debug'
>;

/** Except for `onRetry`, these are called from the inbox, in order with the events. */
export interface ReaderListener {
  onRetry?(milliseconds: number): void;
  onComment?: ((text: string) => void) | null;
  /** The lines that the standard ignores in a block that has no data. */
  onIgnoredBlock?(text: string): void;
  /** The text stopped inside the end marker, which counts all the same. */
  onUnfinishedMarker(): void;
}

/** Parses one response into the inbox, and says what its end means. Every face reads through it. */
export class Reader {
  private readonly parser: TextParser;
  private readonly ignored = new TextBuffer();
  /** How the response began, until it has shown itself to be a stream. */
  private opening = '';
  private isStream = false;
  /** Whether the last piece of text finished an event, or moved the id. */
  private hasAdvanced = false;
  private isDiscarding = false;

  constructor(
    private readonly settings: ReaderSettings,
    lastEventId: string | undefined,
    private readonly inbox: Inbox,
    private readonly listener: ReaderListener,
  ) {
    const { maxBufferSize, debug, readBlock = readStandardBlock } = settings;
    const { onRetry, onComment, onIgnoredBlock } = listener;
    const { ignored } = this;
    this.parser = new TextParser(
      {
        maxBufferSize,
        lastEventId,
        onEvent: (event) => {
          if (debug && !this.isDiscarding) debug('event', event.type);
          this.add(event);
        },
        onId: (id) => this.add(id),
        onRetry: (milliseconds) => this.isDiscarding || onRetry?.(milliseconds),
        onComment: onComment && ((text) => this.isDiscarding || inbox.add(() => onComment(text))),
        onIgnoredLine(line) {
          debug?.('ignored', line);
          if (onIgnoredBlock && ignored.length < maxBufferSize) ignored.append(line + '\n');
        },
      },
      (type, data, newestId, id) => {
        if (ignored.length) this.endIgnoredBlock(data !== undefined);
        return readBlock(type, data, newestId, id);
      },
    );
    // Decoding has dropped the response's own BOM, so a second one is text.
    this.parser.feed('\uFEFF');
  }

  /** @throws {EventSourceError} `too-large` */
  read(text: string): void {
    if (text) this.settings.debug?.('text', text);
    this.hasAdvanced = false;
    this.parser.feed(text);
    this.isStream ||= this.hasAdvanced;
    this.opening = this.isStream
      ? ''
      : this.opening + text.slice(0, MAX_ERROR_BODY_BYTES - this.opening.length);
  }

  /** Whether another response could take over here, and get further than this one has. */
  canBeReplaced(): boolean {
    return this.hasAdvanced || !this.parser.isInsideEvent();
  }

  /** The response is over. Returns what that means if it ended in good order. */
  finish(isOrderly: boolean): EventSourceError {
    const { settings, opening } = this;
    const isInsideEvent = this.parser.isInsideEvent();
    this.isDiscarding = !(isOrderly && settings.flushOnEnd);
    if (isInsideEvent) this.parser.feed('\n\n');
    else if (this.ignored.length) this.endIgnoredBlock(false);
    return isOtherText(opening)
      ? new EventSourceError('format', 'The response is not an event stream; see its body.', {
          body: opening,
        })
      : endOfStreamError(isInsideEvent && this.isDiscarding, settings);
  }

  private add(delivery: StreamEvent | string): void {
    this.hasAdvanced = true;
    if (!this.isDiscarding) return this.inbox.add(delivery);
    if (typeof delivery === 'string') return;
    // A predicate may well throw on half an event, which is then no marker.
    this.inbox.add(
      () => works(() => this.settings.isEndMarker?.(delivery)) && this.listener.onUnfinishedMarker(),
    );
  }

  private endIgnoredBlock(hasData: boolean): void {
    const text = this.ignored.take();
    if (!hasData) this.inbox.add(() => this.listener.onIgnoredBlock!(text.slice(0, -1)));
  }
}
