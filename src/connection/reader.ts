import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { createTextParser } from '../protocol/parser.js';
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
export interface Reader {
  /**
   * Gives true once an XHR holds so much that it should be replaced, and can be without loss.
   * @throws {EventSourceError} `too-large`
   */
  read(text: string): boolean;
  /** The response is over. Gives what that means if it ended in good order. */
  finish(isOrderly: boolean): EventSourceError;
}

export function createReader(
  settings: Settings,
  lastEventId: string | undefined,
  inbox: Inbox,
  listener: ReaderListener,
): Reader {
  const { maxBufferSize, isEndMarker } = settings;
  const isRenewable = settings.transport.name === 'xhr' && !!settings.reconnect;
  let size = 0;
  let blocks = 0;
  let isDiscarding = false;

  const parser = createTextParser(
    {
      lastEventId,
      maxBufferSize,
      onId(id) {
        blocks++;
        if (!isDiscarding) inbox.add(id);
      },
      onEvent(event) {
        blocks++;
        if (isDiscarding) listener.onUnfinished(event);
        else if (event.id === undefined) inbox.add(event);
        else inbox.replaceLast(event);
      },
      onRetry(milliseconds) {
        if (!isDiscarding) listener.onRetry(milliseconds);
      },
      onComment:
        settings.onComment &&
        ((text) => {
          if (!isDiscarding) listener.onComment(text);
        }),
    },
    settings.keepsRawTypes,
  );
  // The transport has dropped the response's own BOM, so a second one is text.
  parser.feed('\uFEFF');

  return {
    read(text) {
      const blocksBefore = blocks;
      parser.feed(text);
      size += text.length;
      return isRenewable && size > maxBufferSize && (blocks > blocksBefore || !parser.isInsideEvent());
    },
    finish(isOrderly) {
      const isInsideEvent = parser.isInsideEvent();
      isDiscarding = !(isOrderly && settings.flushOnEnd);
      if (isInsideEvent && (isEndMarker || !isDiscarding)) parser.feed('\n\n');
      return endOfStreamError(isInsideEvent && isDiscarding, !!isEndMarker);
    },
  };
}
