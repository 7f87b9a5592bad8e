import { HEADER_VALUE } from '../options/headers.js';
import { isWorkerd } from '../platform/scope.js';
import { isCrossOrigin, isWebUrl, withQueryParameter } from '../platform/url.js';
import { setDefaultHeader } from '../protocol/headers.js';
import { FALLBACK_ID_PARAMETER, ID_HEADER } from '../protocol/last-event-id.js';
import { toUtf8Bytes } from '../protocol/utf8.js';
import type { HttpRequest } from '../transport/transport.js';
import type { Settings } from './settings.js';

/** What the attempts so far have left for the next. */
export interface EarlierAttempts {
  /** Undefined until an option, a header or the stream has given one. */
  lastEventId?: string;
  hasOpened?: boolean;
  /** Whether the URL leads to another origin, by the last response. */
  isCrossOrigin?: boolean;
}

export function buildRequest(
  settings: Settings,
  earlier: EarlierAttempts,
  ownHeaders: Record<string, string>,
): HttpRequest {
  const { lastEventId } = earlier;
  const headers = { ...ownHeaders };
  setDefaultHeader(headers, 'Accept', settings.accept);

  let { url } = settings;
  if (lastEventId !== undefined) {
    // HTML 9.2.4, "The `Last-Event-ID` header".
    const bytes = toUtf8Bytes(lastEventId);
    const parameter = settings.idParameter || (!HEADER_VALUE.test(bytes) && FALLBACK_ID_PARAMETER);
    if (parameter && isWebUrl(url)) url = withQueryParameter(url, parameter, lastEventId);
    // workerd takes a header's value as text, and encodes it itself.
    if (!parameter && bytes) headers[ID_HEADER] = isWorkerd ? lastEventId : bytes;
  }
  return { ...settings.request, url, headers, isCrossOrigin: earlier.isCrossOrigin || isCrossOrigin(url) };
}

/** A URL without the parts that may hold a secret: its user and password, query and fragment. */
export function bareUrl(url: string): string {
  return url.replace(/[?#][^]*/, '').replace(/\/\/[^/]*@/, '//');
}
