import { HTTP_TOKEN } from '../options/headers.js';
import { assertOption, readChoice, readOption } from '../options/validate.js';
import { isUntaggedBody } from '../platform/react-native.js';
import type { HttpRequest } from '../transport/transport.js';
import type { ConnectionOptions } from './options.js';

/** The part of a request that is the same on each attempt. */
export type RequestSettings = Omit<HttpRequest, 'url' | 'headers' | 'isCrossOrigin'>;

const BODY_TYPES =
  /^\[object (String|ArrayBuffer|DataView|\w+\d\w*Array|Blob|File|FormData|URLSearchParams)]/;
/** Fetch checks these itself. One that is not given stays out, since some runtimes refuse the name. */
const FOR_FETCH = ['cache', 'mode', 'priority', 'referrer', 'referrerPolicy', 'dispatcher'] as const;

export function resolveRequest(options: ConnectionOptions): RequestSettings {
  const method = (readOption(options, 'method', 'string') ?? 'GET').toUpperCase();
  assertOption(
    HTTP_TOKEN.test(method) && !/^(CONNECT|TRAC[EK])$/.test(method),
    'method',
    'be an HTTP method',
  );

  const body = options.body ?? undefined;
  if (body !== undefined) {
    assertOption(method !== 'GET' && method !== 'HEAD', 'body', 'go with a method such as POST');
    assertOption(
      BODY_TYPES.test({}.toString.call(body)) || isUntaggedBody(body),
      'body',
      'be a string, bytes, Blob, FormData or URLSearchParams',
    );
  }

  const fetchOptions: HttpRequest['fetchOptions'] = { cache: 'no-store', mode: 'cors' };
  FOR_FETCH.forEach((name) => {
    const value = readOption(options, name, name === 'dispatcher' ? 'object' : 'string');
    if (value !== undefined) fetchOptions[name] = value;
  });

  return {
    method,
    body,
    credentials:
      readChoice(options, 'credentials', 'include', 'same-origin', 'omit') ??
      (options.withCredentials ? 'include' : 'same-origin'),
    redirect: readChoice(options, 'redirect', 'follow', 'error', 'manual') ?? 'follow',
    fetchOptions,
  };
}
