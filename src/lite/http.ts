import { EventSourceError } from '../protocol/error.js';
import type { LiteSourceOptions } from './types.js';

/** A header that was sent twice arrives joined by a comma, so no other type may follow, outside of quotes. */
const EVENT_STREAM = /(^|,)\s*text\/event-stream\s*(?![^;,]|.*,\s*\w+\/[^"]*$)/i;

/** Returns the caller's headers for one request, by lower-case name, with the standard's `Accept` as a default. */
export async function createHeaders(given: LiteSourceOptions['headers']): Promise<Record<string, string>> {
  return {
    accept: 'text/event-stream',
    ...Object.fromEntries(new Headers((typeof given === 'function' ? await given() : given) ?? {})),
  };
}

/** Throws unless the response is a stream to read. `isOk` is the caller's verdict on its status. */
export function validateResponse(response: Response, isOk: boolean): void {
  const { status } = response;
  if (!isOk) throw new EventSourceError('http', `Expected status 200 but got ${status}.`, { status });
  const type = response.headers.get('content-type') || 'none';
  if (!EVENT_STREAM.test(type))
    throw new EventSourceError('content-type', `Expected text/event-stream but got ${type}. Check the URL.`, {
      status,
    });
}

/** HTML 9.2.5: a stream is UTF-8, whatever its charset says. The BOM is left for the parser to drop. */
export async function* readText(response: Response): AsyncGenerator<string> {
  const reader = response.body!.getReader();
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
    : new EventSourceError('request', 'The request was not sent; see the cause.', { cause });
}
