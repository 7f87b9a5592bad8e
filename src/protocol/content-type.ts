/** The media type of an event stream. */
export const EventStreamContentType = 'text/event-stream';

/** Compares by essence. Where the header was sent twice, the values arrive joined by a comma. */
export function isEventStreamType(contentType: string | null): boolean {
  return /(^|,)\s*text\/event-stream\s*(;|$)/i.test(contentType || '');
}
