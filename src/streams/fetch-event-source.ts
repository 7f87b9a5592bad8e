import type { RequestHeaders } from '../options/headers.js';
import { resolveSettings, type Settings } from '../connection/settings.js';
import { sleep } from '../platform/timer.js';
import { resolveUrl } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import type { FetchLike } from '../transport/fetch.js';
import type { RequestBody } from '../transport/transport.js';
import { iterateConnection } from './stream-events.js';

/** An event as {@link fetchEventSource} gives it. */
export interface EventSourceMessage {
  /** The `id` field of this event's own block, or `''`. */
  id: string;
  /** The `event` field, or `''`. */
  event: string;
  /** The `data` fields, joined by line feeds. */
  data: string;
  /** The `retry` field, where this event's own block had one. */
  retry?: number;
}

/** The options of {@link fetchEventSource}: those of `fetch`, and its callbacks. */
export interface FetchEventSourceInit extends Omit<RequestInit, 'headers'> {
  /** Request headers. */
  headers?: RequestHeaders;
  /** Sees each response. It replaces the checks of status and content type: throw to refuse. */
  onopen?: (response: Response) => unknown;
  /** Called for each event. A throw is a failure. */
  onmessage?: (message: EventSourceMessage) => void;
  /** Called when the server ends the stream. A throw is a failure. */
  onclose?: () => void;
  /** Called for each failure. Return the ms until the retry, nothing for the default, or throw to stop. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- it may be anything that a callback threw
  onerror?: (error: any) => number | null | undefined | void;
  /** Accepted and ignored: a hidden tab always stays connected. */
  openWhenHidden?: boolean;
  /** A `fetch` to use in place of the global one. */
  fetch?: typeof fetch;
}

const DEFAULT_DELAY = 1000;

/**
 * The function of `@microsoft/fetch-event-source`. It retries every failure, on POST too, until
 * `onerror` throws, and resolves at a clean end or an abort.
 */
export async function fetchEventSource(
  input: string | URL | Request,
  init: FetchEventSourceInit = {},
): Promise<void> {
  const { onmessage, onclose, onerror } = init;
  const settings = toSettings(input, init);
  const { signal } = settings;
  const isCleanEnd = ({ kind }: EventSourceError): boolean => kind === 'ended' || kind === 'truncated';
  let delay = DEFAULT_DELAY;

  // The retries are here, not in the connection, because a throw from a callback calls for one too.
  while (!signal?.aborted) {
    const { events, connection } = iterateConnection(settings, (event) => event, isCleanEnd);
    try {
      for await (const { id = '', type, data, retry } of events)
        onmessage?.({ id, event: type, data, retry });
      if (!signal?.aborted) onclose?.();
      return;
    } catch (error) {
      if (signal?.aborted) return;
      settings.lastEventId = connection()?.lastEventId;
      delay = connection()?.serverRetry ?? delay;
      await sleep(onerror?.(thrownByOnopen(error)) ?? delay, signal);
    }
  }
}

function toSettings(input: string | URL | Request, init: FetchEventSourceInit): Settings {
  const { onopen, fetch: customFetch } = init;
  const request = typeof input === 'object' && 'url' in input ? input : undefined;
  if (!request && !customFetch) resolveUrl(String(input));

  const send: FetchLike = (_, { method, headers, signal, cache }) =>
    (customFetch ?? fetch)(request?.clone() ?? input, { cache, ...init, method, headers, signal });
  // Fetch gets `input` as it was given. With no web URL, the connection sends no CORS probes either.
  const settings = resolveSettings('fetch:input', {
    fetch: send,
    method: init.method ?? request?.method,
    headers: init.headers ?? request?.headers,
    body: init.body as RequestBody,
    signal: init.signal ?? request?.signal,
    reconnect: false,
    checkContentType: !onopen,
    onResponse: onopen && ((response) => onopen(response as Response)),
  });
  return { ...settings, acceptsAnyStatus: !!onopen, keepsRawTypes: true };
}

/** Programs tell their own classes of error apart in `onerror`, so it gets them unwrapped. */
function thrownByOnopen(error: unknown): unknown {
  return error instanceof EventSourceError && error.kind === 'http' && 'cause' in error ? error.cause : error;
}
