import { readOption } from '../options/validate.js';
import { essenceOf, EventStreamContentType } from '../protocol/content-type.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import { cutToUtf8Length } from '../protocol/utf8.js';
import type { ResponseHead } from '../transport/transport.js';
import type { ConnectionOptions } from './options.js';

export const MAX_ERROR_BODY_BYTES = 64 * 1024;
export const MAX_ERROR_BODY_WAIT = 1000;

/** Why a response is not a stream to read. */
export interface HttpFailure {
  kind: EventSourceErrorKind;
  message: string;
  cause?: unknown;
}

/** Decides whether a response is read. */
export type ResponseValidator = (head: ResponseHead) => HttpFailure | undefined;

/** By HTML 9.2.2, only a 200 of the right type opens a stream. `opens` may allow more statuses. */
export function createResponseValidator(
  options: Pick<ConnectionOptions, 'checkContentType'>,
  opens?: (status: number) => boolean,
): ResponseValidator {
  const checksType = readOption(options, 'checkContentType', 'boolean') ?? true;
  return ({ status, headers }) => {
    if (status !== 200 && !opens?.(status)) {
      return { kind: 'http', message: `Expected status 200 but got ${status}.` };
    }
    const essence = essenceOf(headers.get('content-type'));
    if (!checksType || essence === EventStreamContentType) return undefined;
    const advice =
      essence === 'text/html'
        ? "Check the URL: a login page, or the app's own page, may be answering."
        : 'Set checkContentType: false to read it anyway.';
    return {
      kind: 'content-type',
      message: `Expected ${EventStreamContentType} but got ${essence || 'no content type'} (${status}). ${advice}`,
    };
  };
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

export function toHttpError(failure: HttpFailure, head: ResponseHead, body: string): EventSourceError {
  const { status, statusText, headers } = head;
  const details = { status, statusText, headers, body: cutToUtf8Length(body, MAX_ERROR_BODY_BYTES) };
  if ('cause' in failure) (details as { cause?: unknown }).cause = failure.cause;
  return new EventSourceError(failure.kind, failure.message, details);
}
