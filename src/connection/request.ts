import { isWorkerd } from '../platform/scope.js';
import { isWebUrl, withQueryParameter } from '../platform/url.js';
import { FALLBACK_ID_PARAMETER, ID_HEADER, ID_HEADER_PATTERN } from '../protocol/last-event-id.js';
import { toUtf8Bytes } from '../protocol/utf8.js';
import { EventStreamContentType } from '../protocol/content-type.js';
import { setDefaultHeader, withoutHeaders } from '../protocol/headers.js';
import type { HttpRequest } from '../transport/transport.js';
import { HEADER_VALUE } from '../options/headers.js';
import type { Settings } from './settings.js';

/** What one attempt leaves for the next. */
export interface Progress {
  /** Undefined until an option, a header or the stream has given one. */
  lastEventId?: string;
  idParameter?: string;
  hasOpened: boolean;
  isClosed?(): boolean;
}

export function buildRequest(
  settings: Settings,
  { lastEventId, idParameter }: Progress,
  ownHeaders: Record<string, string>,
): HttpRequest {
  const { method, body, withCredentials } = settings;
  const headers = withoutHeaders(ownHeaders, ID_HEADER_PATTERN);
  setDefaultHeader(headers, 'Accept', settings.accept || EventStreamContentType);

  let { url } = settings;
  if (lastEventId !== undefined) {
    const bytes = toUtf8Bytes(lastEventId);
    const parameter = idParameter || (!HEADER_VALUE.test(bytes) && FALLBACK_ID_PARAMETER);
    if (parameter && isWebUrl(url)) url = withQueryParameter(url, parameter, lastEventId);
    // workerd takes a header's value as text, and encodes it itself.
    if (!parameter && bytes) headers[ID_HEADER] = isWorkerd ? lastEventId : bytes;
  }
  return { url, method, headers, body, withCredentials };
}
