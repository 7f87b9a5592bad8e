import { Buffer } from 'node:buffer';
import { setDefaultHeader, withoutHeaders } from '../../protocol/headers.js';
import type { HttpRequest, RequestBody } from '../transport.js';
import { ACCEPTED_ENCODINGS } from './decompress.js';

/** These say how the body is sent, which is for us to say. A browser ignores the caller's too. */
const FRAMING_HEADERS = /^(content-length|expect|trailer|transfer-encoding)$/i;

/** One request in a chain of redirects. */
export interface Hop {
  /** With no user, password or fragment. */
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: Buffer;
  /** The `Authorization` that a URL's user and password make. One in `headers` wins. */
  login?: string;
  /** Whether to send neither that nor a client certificate. */
  omitsCredentials: boolean;
  /** How many redirects led here. */
  redirects: number;
  /** Whether one of them went to another origin. */
  hasLeftOrigin: boolean;
}

/** The request as Node can send it. Only a body that fetch has to serialise makes this wait. */
export function firstHop(request: HttpRequest): Hop | Promise<Hop> {
  const { method, body } = request;
  const headers = withoutHeaders(request.headers, FRAMING_HEADERS);
  setDefaultHeader(headers, 'Cache-Control', 'no-cache');
  setDefaultHeader(headers, 'Accept-Encoding', ACCEPTED_ENCODINGS);
  setDefaultHeader(headers, 'User-Agent', 'headwater-sse');
  const hop: Hop = {
    ...splitUrl(new URL(request.url)),
    method,
    headers,
    omitsCredentials: request.credentials === 'omit',
    redirects: 0,
    hasLeftOrigin: false,
  };

  if (body === undefined) return hop;
  if (typeof body === 'string') return withBody(hop, Buffer.from(body), 'text/plain;charset=UTF-8');
  return serialise(hop, body);
}

async function serialise(hop: Hop, body: RequestBody): Promise<Hop> {
  const encoded = new Response(body as BodyInit);
  return withBody(hop, Buffer.from(await encoded.arrayBuffer()), encoded.headers.get('content-type'));
}

function withBody(hop: Hop, body: Buffer, contentType: string | null): Hop {
  if (contentType) setDefaultHeader(hop.headers, 'Content-Type', contentType);
  hop.headers['Content-Length'] = String(body.length);
  return { ...hop, body };
}

/** Takes out of `url` what a request line does not hold. */
export function splitUrl(url: URL): Pick<Hop, 'url' | 'login'> {
  const login = basicCredentials(url);
  url.username = url.password = url.hash = '';
  return { url, login };
}

/** The value of an authorization header for the `user:password@` in `url`, if it has any. */
export function basicCredentials({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  const bytes = `${username}:${password}`.replace(/%[\da-f]{2}/gi, unescape);
  return 'Basic ' + Buffer.from(bytes, 'latin1').toString('base64');
}
