import type { RequestHeaders } from '../../options/headers.js';
import { assertOption, readAmount, readOption } from '../../options/validate.js';
import { encodeComment, encodeEvent } from '../../protocol/encoder.js';
import { MAX_DELAY } from '../../protocol/parser.js';
import { BUN_HEARTBEAT, isBun } from './bun.js';
import { resolveHeaders, type HeaderLines } from './headers.js';
import type { QueueLimits } from './send-queue.js';

/** The options of a server's stream. Times are in milliseconds. */
export interface EventStreamOptions {
  /** How often to send a comment that keeps the connection alive. Default 15000, or 5000 on Bun; 0 is never. */
  heartbeat?: number | null;
  /** How long the client should wait before a reconnect. Default: its own choice. */
  retry?: number | null;
  /** The data that `close()` sends last, such as `[DONE]`. */
  endMarker?: string | null;
  /** Disconnect a client when more bytes than this wait for it, not counting the largest write. Default 1 MiB. */
  maxBufferedBytes?: number | null;
  /** Disconnect a client that has data waiting and reads nothing for this long. Default 60000; 0 is never. */
  stallTimeout?: number | null;
  /** How long until the stream ends with no `endMarker`, so that the client reconnects. Default 0, which is never. */
  maxDuration?: number | null;
  /** More response headers. They win over the stream's own. List a repeated one, such as `Set-Cookie`, in pairs. */
  headers?: RequestHeaders | null;
  /** Gets what the callback of `createEventResponse` threw, unless that is only the abort of `stream.signal`. */
  onError?: ((error: unknown) => unknown) | null;
}

export interface StreamSettings extends QueueLimits {
  heartbeat: number;
  maxDuration: number;
  /** Whether `maxDuration` breaks the response off, as `fail()` does, in place of ending it. */
  failsAtMaxDuration: boolean;
  headers: HeaderLines;
  opening: string;
  ending: string;
  onError: ((error: unknown) => unknown) | undefined;
}

export function resolveStreamSettings(given: EventStreamOptions | null | undefined): StreamSettings {
  const options = given ?? {};
  assertOption(typeof options === 'object', 'options', 'be an object');
  const { retry } = options;
  const endMarker = readOption(options, 'endMarker', 'string');

  return {
    heartbeat: Math.min(readAmount(options, 'heartbeat') ?? (isBun ? BUN_HEARTBEAT : 15000), MAX_DELAY),
    maxBufferedBytes: readAmount(options, 'maxBufferedBytes') ?? 1024 * 1024,
    stallTimeout: readAmount(options, 'stallTimeout') ?? 60000,
    maxDuration: readAmount(options, 'maxDuration') ?? 0,
    failsAtMaxDuration: false,
    headers: resolveHeaders(options.headers),
    // Some clients and proxies pass on a response only with the first byte of its body.
    opening: encodeComment('') + (retry == null ? '' : encodeEvent({ retry })),
    ending: endMarker === undefined ? '' : encodeEvent({ data: endMarker }),
    onError: readOption(options, 'onError', 'function'),
  };
}
