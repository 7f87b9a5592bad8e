import { checkHeaders, type RequestHeaders } from '../../options/headers.js';
import { demand, readAmount, readOption } from '../../options/validate.js';
import { EventStreamContentType } from '../../protocol/content-type.js';
import { encodeComment, encodeEvent } from '../../protocol/encoder.js';
import { MAX_DELAY } from '../../protocol/parser.js';
import { setDefaultHeader } from '../../protocol/headers.js';
import type { OutboxLimits } from './outbox.js';

/** The options of a server's stream. Times are in milliseconds. */
export interface EventStreamOptions {
  /** How often to send a comment that keeps the connection alive. Default 15000; 0 is never. */
  heartbeat?: number | null;
  /** How long the client should wait before a reconnect. Default: its own choice. */
  retry?: number | null;
  /** The data that `close()` sends last, such as `[DONE]`. */
  endMarker?: string | null;
  /** How far a client may fall behind before it is dropped, not counting one write. Default 1 MiB. */
  maxBufferedBytes?: number | null;
  /** How long a client that is behind may read nothing before it is dropped. Default 60000; 0 is for ever. */
  stallTimeout?: number | null;
  /** More response headers. They win over the stream's own. */
  headers?: RequestHeaders | null;
}

export interface StreamSettings extends OutboxLimits {
  heartbeat: number;
  headers: Record<string, string>;
  opening: string;
  ending: string;
}

export function resolveStreamSettings(given: EventStreamOptions | null | undefined): StreamSettings {
  const options = given ?? {};
  demand(typeof options === 'object', 'options', 'be an object');
  const { retry } = options;
  const endMarker = readOption(options, 'endMarker', 'string');

  const headers = checkHeaders(options.headers).values;
  setDefaultHeader(headers, 'Content-Type', EventStreamContentType);
  // `no-transform` keeps compression middleware from holding events back, and the last header nginx.
  setDefaultHeader(headers, 'Cache-Control', 'no-cache, no-store, no-transform');
  setDefaultHeader(headers, 'X-Accel-Buffering', 'no');

  return {
    heartbeat: Math.min(readAmount(options, 'heartbeat') ?? 15000, MAX_DELAY),
    maxBufferedBytes: readAmount(options, 'maxBufferedBytes') ?? 1024 * 1024,
    stallTimeout: readAmount(options, 'stallTimeout') ?? 60000,
    headers,
    // Some clients and proxies pass on a response only with the first byte of its body.
    opening: encodeComment('') + (retry == null ? '' : encodeEvent({ retry })),
    ending: endMarker === undefined ? '' : encodeEvent({ data: endMarker }),
  };
}
