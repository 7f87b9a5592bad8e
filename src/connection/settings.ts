import { checkHeaders, checkId, type CheckedHeaders, type RequestHeaders } from '../options/headers.js';
import { assertOption, readAmount, readOption, readPositive } from '../options/validate.js';
import { ensureAbortReason } from '../platform/react-native.js';
import { resolveUrl } from '../platform/url.js';
import { inZone } from '../platform/zone.js';
import { EventStreamContentType } from '../protocol/content-type.js';
import type { StreamEvent } from '../protocol/event.js';
import { DEFAULT_MAX_BUFFER_SIZE, type BlockReader } from '../protocol/parser.js';
import { chooseTransport, type ChosenTransport } from './choose-transport.js';
import { readDebug, withDebug, type Debug } from './debug.js';
import { readEndMarker } from './end-marker.js';
import type { ConnectionOptions } from './options.js';
import { createResponseValidator, type ResponseValidator } from './http-failure.js';
import { readPolling } from './polling.js';
import { resolveRequest, type RequestSettings } from './request-settings.js';
import { resolveRetryPolicy, type RetryDefaults, type RetryPolicy } from './retry-policy.js';

type Hook = 'onResponse' | 'onEvent' | 'onComment' | 'onEnd';

/** {@link ConnectionOptions}, checked and with their defaults. A face may replace any of them. */
export interface Settings extends Pick<ConnectionOptions, Hook> {
  url: string;
  request: RequestSettings;
  headers: CheckedHeaders | (() => RequestHeaders | PromiseLike<RequestHeaders>);
  accept: string;
  lastEventId?: string;
  idParameter?: string;
  /** Undefined where no request may be sent twice. */
  reconnect?: RetryPolicy;
  polling: boolean | 'auto';
  /** Of one attempt. A `trial` is a stream that opens only at its first byte, which `connectTimeout` waits for. */
  purpose?: 'poll' | 'trial';
  connectTimeout?: number;
  heartbeatTimeout?: number;
  timeout?: number;
  maxBufferSize: number;
  validateResponse: ResponseValidator;
  readBlock?: BlockReader;
  isEndMarker?: (event: StreamEvent) => boolean;
  /** Undefined on a face that has no such option. */
  flushOnEnd?: boolean;
  signal?: AbortSignal;
  debug?: Debug;
  transport: ChosenTransport;
}

/** The one place where connection options are validated and given their defaults. */
export function resolveSettings(
  input: unknown,
  options?: ConnectionOptions | null,
  face?: RetryDefaults,
): Settings {
  return settingsFor(resolveUrl(String(input)), options ?? {}, face);
}

/** As {@link resolveSettings}, for a URL that is to be taken as it is. */
export function settingsFor(url: string, options: ConnectionOptions, face?: RetryDefaults): Settings {
  assertOption(typeof options === 'object', 'options', 'be an object');
  const request = resolveRequest(options);

  const signal = options.signal ?? undefined;
  assertOption(!signal || signal.addEventListener, 'signal', 'be an AbortSignal');
  ensureAbortReason(signal);

  const headers = typeof options.headers === 'function' ? options.headers : checkHeaders(options.headers);
  const lastEventId = readOption(options, 'lastEventId', 'string', 'number');
  const debug = readDebug(options);
  const reconnect = resolveRetryPolicy(options, request.method, face);

  return {
    url,
    request,
    headers,
    accept: EventStreamContentType,
    lastEventId:
      lastEventId === undefined
        ? (headers as CheckedHeaders).lastEventId
        : checkId(String(lastEventId), 'lastEventId'),
    idParameter: readOption(options, 'lastEventIdQueryParameterName', 'string'),
    reconnect,
    polling: readPolling(options, reconnect),
    connectTimeout: readAmount(options, 'connectTimeout'),
    heartbeatTimeout: readAmount(options, 'heartbeatTimeout'),
    timeout: readAmount(options, 'timeout'),
    maxBufferSize: readPositive(options, 'maxBufferSize') ?? DEFAULT_MAX_BUFFER_SIZE,
    validateResponse: createResponseValidator(options),
    isEndMarker: readEndMarker(options),
    signal,
    onResponse: inZone('current', readOption(options, 'onResponse', 'function')),
    onEvent: inZone('current', readOption(options, 'onEvent', 'function')),
    onComment: inZone('current', readOption(options, 'onComment', 'function')),
    onEnd: inZone('current', readOption(options, 'onEnd', 'function')),
    debug,
    transport: withDebug(chooseTransport(url, options), debug),
  };
}
