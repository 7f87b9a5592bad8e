import { FALLBACK_ID_PARAMETER } from '../../protocol/last-event-id.js';

/** The id that a request resumes from: its `Last-Event-ID` header, or else its query parameter. */
export function readLastEventId(header: unknown, url: string): string {
  if (typeof header === 'string' && header) return fromUtf8Bytes(header);
  const query = /\?([^#]*)/.exec(url)?.[1];
  return new URLSearchParams(query).get(FALLBACK_ID_PARAMETER) ?? '';
}

/** Most servers give a header's bytes one to a character. Text that is not such UTF-8 stays as it is. */
function fromUtf8Bytes(value: string): string {
  try {
    return decodeURIComponent(escape(value));
  } catch {
    return value;
  }
}
