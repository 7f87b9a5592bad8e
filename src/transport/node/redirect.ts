import { Buffer } from 'node:buffer';
import { isWebUrl } from '../../platform/url.js';
import { withoutHeaders } from '../../protocol/headers.js';
import { splitUrl, type Hop } from './hop.js';

const MAX_REDIRECTS = 20;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const BODY_HEADERS = /^content-(encoding|language|length|location|type)$/i;
const ORIGIN_HEADERS = /^(authorization|cookie|host)$/i;

export function isRedirect(status: number): boolean {
  return REDIRECT_STATUSES.includes(status);
}

/** The next request by the fetch standard's rules, or the reason why there is none. */
export function followRedirect(hop: Hop, status: number, [location, ...others]: string[]): Hop | string {
  if (hop.redirects === MAX_REDIRECTS) return `more than ${MAX_REDIRECTS} redirects`;
  // The standard allows one. Chromium also lets a proxy repeat it.
  if (others.some((other) => other !== location)) return 'a redirect to several different URLs';

  let url: URL;
  try {
    // Node reads a header's bytes as Latin-1; browsers read this one as UTF-8.
    url = new URL(Buffer.from(location!, 'latin1').toString(), hop.url);
  } catch {
    return 'a redirect to an invalid URL';
  }
  if (!isWebUrl(url.href)) return 'a redirect to a URL that is neither http nor https';
  const { login } = splitUrl(url);
  const hasLeftOrigin = hop.hasLeftOrigin || url.origin !== hop.url.origin;
  if (login && hasLeftOrigin) return 'a redirect to a URL with credentials on another origin';

  const next: Hop = { ...hop, url, login: login ?? hop.login, redirects: hop.redirects + 1, hasLeftOrigin };
  if (status === 303 ? hop.method !== 'HEAD' : status < 303 && hop.method === 'POST') {
    next.method = 'GET';
    next.body = undefined;
    next.headers = withoutHeaders(next.headers, BODY_HEADERS);
  }
  if (url.origin !== hop.url.origin) {
    next.login = undefined;
    next.headers = withoutHeaders(next.headers, ORIGIN_HEADERS);
  }
  return next;
}
