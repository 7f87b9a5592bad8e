import { checkHeaders, type RequestHeaders } from '../../options/headers.js';
import { EventStreamContentType } from '../../protocol/content-type.js';
import { findHeader, setDefaultHeader } from '../../protocol/headers.js';

/** A response's headers. Only `Set-Cookie` is ever there twice: its values cannot be joined by commas. */
export type HeaderLines = [name: string, value: string][];

/** The headers whose values add to those that middleware has set. Any other replaces them. */
const CUMULATIVE = /^(set-cookie|vary|link)$/i;

/** Checks the `headers` option, and adds the stream's own. */
export function resolveHeaders(given: RequestHeaders | null | undefined): HeaderLines {
  const { values } = checkHeaders(given);
  // `no-transform` keeps compression middleware from holding events back, and the last header nginx.
  setDefaultHeader(values, 'Content-Type', EventStreamContentType);
  setDefaultHeader(values, 'Cache-Control', 'no-cache, no-store, no-transform');
  setDefaultHeader(values, 'X-Accel-Buffering', 'no');

  const cookieName = findHeader(values, 'Set-Cookie');
  const lines = Object.entries(values).filter(([name]) => name !== cookieName);
  for (const [name, value] of entriesOf(given ?? {})) {
    if (!/^set-cookie$/i.test(name)) continue;
    for (const cookie of [value].flat()) if (cookie != null) lines.push([cookieName!, String(cookie).trim()]);
  }
  return lines;
}

/** The headers for Node's `writeHead`, which would otherwise replace the cookies that middleware has set. */
export function toNodeHeaders(
  lines: HeaderLines,
  response: { getHeader?(name: string): unknown },
): Record<string, string | string[]> {
  const headers: Record<string, string | string[]> = {};
  for (const [name, value] of lines) {
    const earlier = CUMULATIVE.test(name) && (headers[name] ?? response.getHeader?.(name));
    headers[name] = earlier ? [earlier as string | string[], value].flat() : value;
  }
  return headers;
}

function entriesOf(headers: RequestHeaders): [string, unknown][] {
  if (Array.isArray(headers)) return headers;
  if (typeof headers.forEach !== 'function') return Object.entries(headers);
  const entries: [string, unknown][] = [];
  (headers as Headers).forEach((value, name) => entries.push([name, value]));
  return entries;
}
