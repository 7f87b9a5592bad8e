import { EventSourceError } from '../protocol/error.js';
import type { LiteSourceOptions } from './types.js';

/** A header that was sent twice arrives joined by a comma, and its last value counts. */
const EVENT_STREAM = /(^|,) *text\/event-stream *(;|$)/i;

/** Returns the caller's headers for one request, by lower-case name, with the standard's `Accept` as a default. */
export async function createHeaders(given: LiteSourceOptions['headers']): Promise<Record<string, string>> {
  const headers = new Headers((typeof given === 'function' ? await given() : given) ?? {});
  return { accept: 'text/event-stream', ...Object.fromEntries(headers) };
}

/** Throws unless the response is a stream to read. `isOk` is the caller's verdict on its status. */
export function validateResponse({ status, headers }: Response, isOk: boolean): void {
  if (!isOk) throw new EventSourceError('http', `Expected status 200 but got ${status}.`, { status });
  const type = headers.get('content-type') ?? 'no content type';
  if (!EVENT_STREAM.test(type))
    throw new EventSourceError('content-type', `Expected text/event-stream but got ${type}.`, { status });
}

/** HTML 9.2.5: a stream is UTF-8, whatever its charset says. The BOM is left for the parser to drop. */
export async function* readText({ body }: Response): AsyncGenerator<string> {
  const reader = body!.getReader();
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  for (;;) {
    const { done, value } = await reader.read();
    yield decoder.decode(value, { stream: !done });
    if (done) return;
  }
}

/** Wraps what fetch or `headers()` threw. That message may quote a URL or a token, so it stays in `cause`. */
export function toError(cause: unknown, isSent: boolean): EventSourceError {
  if (cause instanceof EventSourceError) return cause;
  return isSent
    ? new EventSourceError('network', 'A network or CORS error; see the cause.', { cause })
    : new EventSourceError('request', 'The request could not be made; see the cause.', { cause });
}
