import { works } from '../platform/scope.js';
import { toUtf8Bytes } from '../protocol/utf8.js';
import { findHeader } from '../protocol/headers.js';
import { ID_HEADER_PATTERN } from '../protocol/last-event-id.js';
import { assertOption } from './validate.js';

/** Request headers: an object, a list of pairs, or a `Headers`. */
export type RequestHeaders =
  | Record<string, string | number | null | undefined>
  | ReadonlyArray<ReadonlyArray<string>>
  | { forEach(visit: (value: string, name: string) => void): void };

/** The caller's headers, checked, with `Last-Event-ID` taken out: it only gives the initial id. */
export interface CheckedHeaders {
  values: Record<string, string>;
  lastEventId?: string;
}

/** What a header's name, or a method, is made of. */
export const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
export const HEADER_VALUE = /^[\t -~\x80-\xff]*$/;

export function checkHeaders(headers: RequestHeaders | null | undefined): CheckedHeaders {
  const checked: CheckedHeaders = { values: {} };
  const { values } = checked;

  function set(value: unknown, name: string, joinsRepeats?: boolean): void {
    if (value == null) return;
    // As fetch does. A token that is read from a file ends with a line feed.
    const text = String(value).replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, '');
    assertOption(HTTP_TOKEN.test(name), 'headers', 'have valid names');
    if (ID_HEADER_PATTERN.test(name)) {
      checked.lastEventId = checkId(text, 'headers: ' + name);
    } else {
      assertOption(HEADER_VALUE.test(text), 'headers: ' + name, 'be Latin-1 text on one line');
      const key = findHeader(values, name);
      values[key || name] = key && joinsRepeats ? values[key] + ', ' + text : text;
    }
  }

  if (headers == null) return checked;
  assertOption(typeof headers === 'object', 'headers', 'be an object, a list of pairs or a Headers');
  if (Array.isArray(headers)) {
    headers.forEach((pair: string[]) => {
      assertOption(Array.isArray(pair) && pair.length === 2, 'headers', 'list pairs of a name and a value');
      set(pair[1], pair[0]!, true);
    });
  } else if (typeof headers.forEach === 'function') {
    (headers as Headers).forEach((value, name) => set(value, name));
  } else {
    Object.keys(headers).forEach((name) => set((headers as Record<string, unknown>)[name], name));
  }
  return checked;
}

/** An initial id must be one that a stream could have set. */
export function checkId(id: string, optionName: string): string {
  const isSendable = !/[\0\n\r]/.test(id) && (!id || works(() => toUtf8Bytes(id)));
  assertOption(isSendable, optionName, 'be valid text on one line');
  return id;
}
