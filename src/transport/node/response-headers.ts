import type { IncomingMessage } from 'node:http';
import type { ResponseHeaders } from '../../protocol/error.js';
import { toResponseHeaders } from '../../protocol/headers.js';

export type StatusAndHeaders = Pick<
  IncomingMessage,
  'statusCode' | 'statusMessage' | 'headers' | 'rawHeaders'
>;

/** Each value of a header, whose `name` is in lower case. */
export function valuesOf({ rawHeaders, headers }: IncomingMessage, name: string): string[] {
  const values = rawHeaders.filter((_, index) => index % 2 && rawHeaders[index - 1]!.toLowerCase() === name);
  // A mock may have no raw headers.
  return values.length ? values : [headers[name] ?? []].flat();
}

/** The headers as fetch gives them. Node's own `headers` drop repeats of `Content-Type`, among others. */
export function headersOf(response: StatusAndHeaders): ResponseHeaders {
  const { headers, rawHeaders } = response;
  if (rawHeaders.length <= Object.keys(headers).length * 2) return toResponseHeaders(headers);

  const all: Record<string, string[]> = Object.create(null);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    (all[rawHeaders[index]!.toLowerCase()] ??= []).push(rawHeaders[index + 1]!);
  }
  return toResponseHeaders(all);
}
