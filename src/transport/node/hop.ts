import { Buffer } from 'node:buffer';
import { unescape } from 'node:querystring';
import { setDefaultHeader } from '../../protocol/headers.js';
import type { HttpRequest, RequestBody } from '../transport.js';

/** One request in a chain of redirects. */
export interface Hop {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: Buffer;
  /** How many redirects led here. */
  redirects: number;
  /** Whether one of them went to another origin. */
  hasLeftOrigin: boolean;
}

/** The request as Node can send it. Only a body that fetch has to serialise makes this wait. */
export function firstHop({ url, method, headers, body }: HttpRequest): Hop | Promise<Hop> {
  const hop: Hop = { url: new URL(url), method, headers, redirects: 0, hasLeftOrigin: false };
  const authorization = basicCredentials(hop.url);
  if (authorization) setDefaultHeader(headers, 'Authorization', authorization);
  hop.url.username = hop.url.password = hop.url.hash = '';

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
  setDefaultHeader(hop.headers, 'Content-Length', String(body.length));
  return { ...hop, body };
}

/** The value of an authorization header for the `user:password@` in `url`, if it has any. */
export function basicCredentials({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return 'Basic ' + Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
}
