import { resolveUrl } from '../platform/url.js';
import type { StreamEvent } from '../protocol/event.js';
import { DEFAULT_MAX_BUFFER_SIZE } from '../protocol/parser.js';
import type { RequestBody } from '../transport/transport.js';
import { chooseTransport, type ChosenTransport } from './choose-transport.js';
import { readEndMarker } from './end-marker.js';
import type { ConnectionOptions, ReconnectPolicy } from './options.js';
import {
  checkHeaders,
  checkId,
  HTTP_TOKEN,
  type CheckedHeaders,
  type RequestHeaders,
} from '../options/headers.js';
import { demand, readAmount, readOption } from '../options/validate.js';

type Hook = 'onResponse' | 'onEvent' | 'onComment' | 'onEnd';

/** {@link ConnectionOptions}, checked and with their defaults. */
export interface Settings extends Pick<ConnectionOptions, Hook> {
  url: string;
  method: string;
  body?: RequestBody;
  headers: CheckedHeaders | (() => RequestHeaders | PromiseLike<RequestHeaders>);
  withCredentials: boolean;
  lastEventId?: string;
  idParameter?: string;
  reconnect: boolean | ReconnectPolicy;
  retryStatuses: ReadonlyArray<number>;
  reconnectInterval: number;
  retry?: number;
  maxReconnectDelay?: number;
  maxReconnectAttempts: number;
  heartbeatTimeout?: number;
  timeout?: number;
  maxBufferSize: number;
  isEndMarker?: (event: StreamEvent) => boolean;
  checkContentType: boolean;
  signal?: AbortSignal;
  transport: ChosenTransport;
  /** For a request that is not for a stream. */
  accept?: string;
  /** For a face that judges responses itself. */
  acceptsAnyStatus?: boolean;
  /** For a face that delivers the event that a stream ends inside. */
  flushOnEnd?: boolean;
  /** For the face that gives events as fetch-event-source does. */
  keepsRawTypes?: boolean;
}

const BODY_TYPES =
  /^\[object (String|ArrayBuffer|DataView|\w+\d\w*Array|Blob|File|FormData|URLSearchParams)]/;

/** The one place where connection options are validated and given their defaults. */
export function resolveSettings(input: unknown, given?: ConnectionOptions | null): Settings {
  const url = resolveUrl(String(input));
  const options = given ?? {};
  demand(typeof options === 'object', 'options', 'be an object');

  const method = (readOption(options, 'method', 'string') ?? 'GET').toUpperCase();
  demand(HTTP_TOKEN.test(method) && !/^(CONNECT|TRAC[EK])$/.test(method), 'method', 'be an HTTP method');

  const body = options.body ?? undefined;
  if (body !== undefined) {
    demand(method !== 'GET' && method !== 'HEAD', 'body', 'go with a method such as POST');
    demand(
      BODY_TYPES.test({}.toString.call(body)),
      'body',
      'be a string, bytes, Blob, FormData or URLSearchParams',
    );
  }

  const retryStatuses = options.retryStatuses ?? [];
  demand(
    Array.isArray(retryStatuses) && retryStatuses.every((status) => typeof status === 'number'),
    'retryStatuses',
    'be an array of numbers',
  );

  const signal = options.signal ?? undefined;
  demand(!signal || signal.addEventListener, 'signal', 'be an AbortSignal');

  const maxBufferSize = readAmount(options, 'maxBufferSize') ?? DEFAULT_MAX_BUFFER_SIZE;
  demand(maxBufferSize, 'maxBufferSize', 'be a positive number');

  const headers = typeof options.headers === 'function' ? options.headers : checkHeaders(options.headers);
  const lastEventId = readOption(options, 'lastEventId', 'string', 'number');

  return {
    url,
    method,
    body,
    headers,
    withCredentials: !!options.withCredentials,
    lastEventId:
      lastEventId === undefined
        ? (headers as CheckedHeaders).lastEventId
        : checkId(String(lastEventId), 'lastEventId'),
    idParameter: readOption(options, 'lastEventIdQueryParameterName', 'string'),
    reconnect: readOption(options, 'reconnect', 'boolean', 'function') ?? method === 'GET',
    retryStatuses,
    reconnectInterval: readAmount(options, 'reconnectInterval') ?? 3000,
    retry: readAmount(options, 'retry'),
    maxReconnectDelay: readAmount(options, 'maxReconnectDelay'),
    maxReconnectAttempts: readAmount(options, 'maxReconnectAttempts') ?? Infinity,
    heartbeatTimeout: readAmount(options, 'heartbeatTimeout'),
    timeout: readAmount(options, 'timeout'),
    maxBufferSize,
    isEndMarker: readEndMarker(options),
    checkContentType: readOption(options, 'checkContentType', 'boolean') ?? true,
    signal,
    onResponse: readOption(options, 'onResponse', 'function'),
    onEvent: readOption(options, 'onEvent', 'function'),
    onComment: readOption(options, 'onComment', 'function'),
    onEnd: readOption(options, 'onEnd', 'function'),
    transport: chooseTransport(url, options),
  };
}
