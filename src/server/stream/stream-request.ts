import { FALLBACK_ID_PARAMETER } from '../../protocol/last-event-id.js';
import { POLL_PARAMETER, POLL_VALUE } from '../../protocol/poll.js';

/** What a request asks of its stream. */
export interface StreamRequest {
  /** From its `Last-Event-ID` header, or else its query. */
  readonly lastEventId: string;
  readonly asksForPoll: boolean;
}

export function readStreamRequest(idHeader: unknown, url: string): StreamRequest {
  const query = new URLSearchParams(/\?([^#]*)/.exec(url)?.[1]);
  const hasHeader = typeof idHeader === 'string' && idHeader;
  return {
    lastEventId: hasHeader ? fromUtf8Bytes(idHeader) : (query.get(FALLBACK_ID_PARAMETER) ?? ''),
    asksForPoll: query.get(POLL_PARAMETER) === POLL_VALUE,
  };
}

/** Most servers give a header's bytes one to a character. Text that is not such UTF-8 stays as it is. */
function fromUtf8Bytes(value: string): string {
  try {
    return decodeURIComponent(escape(value));
  } catch {
    return value;
  }
}
