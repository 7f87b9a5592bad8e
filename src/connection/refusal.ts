import { EventStreamContentType, isEventStreamType } from '../protocol/content-type.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import { cutToUtf8Length } from '../protocol/utf8.js';
import type { ResponseHead } from '../transport/transport.js';

export const MAX_REFUSAL_BYTES = 64 * 1024;
export const MAX_REFUSAL_WAIT = 1000;

/** Why a response is not a stream to read. */
export interface Refusal {
  kind: EventSourceErrorKind;
  message: string;
  cause?: unknown;
}

export function judgeResponse(
  { status, headers }: ResponseHead,
  checks: { checkContentType: boolean; acceptsAnyStatus?: boolean },
): Refusal | undefined {
  if (status !== 200 && !checks.acceptsAnyStatus) {
    return { kind: 'http', message: `Expected status 200 but got ${status}.` };
  }
  const contentType = headers.get('content-type');
  if (checks.checkContentType && !isEventStreamType(contentType)) {
    const essence = contentType?.split(';')[0] || 'no content type';
    return {
      kind: 'content-type',
      message: `Expected ${EventStreamContentType} but got ${essence} (${status}). Set checkContentType: false to read it anyway.`,
    };
  }
  return undefined;
}

export function refusalError(refusal: Refusal, head: ResponseHead, body: string): EventSourceError {
  const { status, statusText, headers } = head;
  const details = { status, statusText, headers, body: cutToUtf8Length(body, MAX_REFUSAL_BYTES) };
  if ('cause' in refusal) (details as { cause?: unknown }).cause = refusal.cause;
  return new EventSourceError(refusal.kind, refusal.message, details);
}
