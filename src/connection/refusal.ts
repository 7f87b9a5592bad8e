import { readOption } from '../options/validate.js';
import { essenceOf, EventStreamContentType } from '../protocol/content-type.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import { cutToUtf8Length } from '../protocol/utf8.js';
import type { ResponseHead } from '../transport/transport.js';
import type { ConnectionOptions } from './options.js';

export const MAX_REFUSAL_BYTES = 64 * 1024;
export const MAX_REFUSAL_WAIT = 1000;

/** Why a response is not a stream to read. */
export interface Refusal {
  kind: EventSourceErrorKind;
  message: string;
  cause?: unknown;
}

/** Decides whether a response is read. */
export type Judge = (head: ResponseHead) => Refusal | undefined;

/** By the standard, only a 200 opens a stream. `opens` may allow more. */
export function createJudge(
  options: Pick<ConnectionOptions, 'checkContentType'>,
  opens?: (status: number) => boolean,
): Judge {
  const checksType = readOption(options, 'checkContentType', 'boolean') ?? true;
  return ({ status, headers }) => {
    if (status !== 200 && !opens?.(status)) {
      return { kind: 'http', message: `Expected status 200 but got ${status}.` };
    }
    const essence = essenceOf(headers.get('content-type'));
    if (!checksType || essence === EventStreamContentType) return undefined;
    return {
      kind: 'content-type',
      message: `Expected ${EventStreamContentType} but got ${essence || 'no content type'} (${status}). Set checkContentType: false to read it anyway.`,
    };
  };
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

export function refusalError(refusal: Refusal, head: ResponseHead, body: string): EventSourceError {
  const { status, statusText, headers } = head;
  const details = { status, statusText, headers, body: cutToUtf8Length(body, MAX_REFUSAL_BYTES) };
  if ('cause' in refusal) (details as { cause?: unknown }).cause = refusal.cause;
  return new EventSourceError(refusal.kind, refusal.message, details);
}
