import type { RequestHandler } from 'express';
import { assertOption } from '../../options/validate.js';

/** Who may call across origins: anyone, with no cookies (`true` or `*`), or these origins, with cookies. */
export type CorsOrigins = boolean | string | ReadonlyArray<string>;

/** Allows `origins`, and answers their preflights. */
export function allowOrigins(origins: Exclude<CorsOrigins, false>): RequestHandler {
  const allowed = origins === true ? ['*'] : [origins].flat();
  const isOrigin = (value: unknown): boolean =>
    typeof value === 'string' && /^(\*|[\w+.-]+:\/\/[^/]+)$/.test(value);
  assertOption(
    allowed.every(isOrigin),
    'cors',
    'be true, or origins such as https://app.example with no path',
  );

  return (request, response, next) => {
    const origin = request.get('Origin');
    response.vary('Origin');
    if (origin && origin !== '*' && allowed.includes(origin)) {
      response.set({ 'Access-Control-Allow-Origin': origin, 'Access-Control-Allow-Credentials': 'true' });
    } else if (allowed.includes('*')) {
      response.set('Access-Control-Allow-Origin', '*');
    }
    if (request.method !== 'OPTIONS') return next();

    // A preflight has no credentials, so it is answered ahead of `authorize`.
    const asked = request.get('Access-Control-Request-Headers');
    response.vary('Access-Control-Request-Headers').set({
      'Access-Control-Allow-Methods': 'GET, PUT',
      'Access-Control-Allow-Headers': asked ? `Last-Event-ID, ${asked}` : 'Last-Event-ID',
      'Access-Control-Max-Age': '600',
    });
    response.status(204).end();
  };
}
