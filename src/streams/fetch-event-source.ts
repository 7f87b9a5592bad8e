import { connect, type Connection } from '../connection/connection.js';
import { createResponseValidator, isSuccess, type HttpFailure } from '../connection/http-failure.js';
import { settingsFor, type Settings } from '../connection/settings.js';
import type { RequestHeaders as AnyHeaders } from '../options/headers.js';
import { readOption } from '../options/validate.js';
import { platformFetch } from '../platform/fetch.js';
import { isReactNative } from '../platform/react-native.js';
import { scope, works } from '../platform/scope.js';
import { sleep } from '../platform/timer.js';
import { resolveUrl } from '../platform/url.js';
import { inZone } from '../platform/zone.js';
import { EventSourceError } from '../protocol/error.js';
import type { BlockReader } from '../protocol/parser.js';
import { trustsFetch, type FetchLike } from '../transport/fetch.js';
import type { RequestBody, ResponseHead } from '../transport/transport.js';
import { Loop } from './loop.js';
import { bringsEvents, isNoContent } from './stream-events.js';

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

/** Code for Microsoft's package also reads and sets headers by name, as in `init.headers.Authorization`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only `any` lets `Headers` and pairs still fit
type RequestHeaders = AnyHeaders & Record<string, any>;

/** The options of {@link fetchEventSource}: those of `fetch`, and its callbacks. */
export interface FetchEventSourceInit extends Omit<RequestInit, 'headers'> {
  /** Request headers. */
  headers?: RequestHeaders;
  /** Sees each response. It replaces the checks of status and content type: throw to make it a failure. */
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
  /** The most characters in one event. Default 32 Mi. */
  maxBufferSize?: number | null;
  /** Deliver the event that the stream ends inside, instead of dropping it. Default `false`. */
  flushOnEnd?: boolean | null;
}

const DEFAULT_DELAY = 1000;

/**
 * The function of `@microsoft/fetch-event-source`. It retries a failure, on POST too, until `onerror`
 * throws, and resolves at a clean end or an abort. What would only fail again is retried if `onerror`
 * returns a delay; with no `onerror`, it rejects.
 */
export async function fetchEventSource(
  input: string | URL | Request,
  init: FetchEventSourceInit = {},
): Promise<void> {
  const onmessage = inZone('current', init.onmessage);
  const onclose = inZone('current', init.onclose);
  const onerror = inZone('current', init.onerror);
  let loop: Loop<string>;
  let connection: Connection | undefined;
  // Programs tell their own classes of error apart in `onerror`, so those go there unwrapped.
  const settings = toSettings(input, init, (ownError) => loop.fail(ownError));
  const { signal } = settings;
  let delay = DEFAULT_DELAY;

  /** Why the last response is no stream. `onopen` may accept it all the same, and its text is then no error. */
  let failure: HttpFailure | undefined;
  const validateResponse = createResponseValidator({}, bringsEvents);
  settings.validateResponse = init.onopen
    ? (head) => void (failure = validateResponse(head))
    : validateResponse;
  const isCleanEnd = ({ kind, status }: EventSourceError): boolean =>
    kind === 'ended' || kind === 'truncated' || isNoContent(status) || (kind === 'format' && !!failure);

  /** Returns the delay before the next request, or undefined if there is to be none. */
  function handleFailure(error: unknown): number | undefined {
    const chosenDelay = onerror?.(error);
    if (chosenDelay != null || !wouldFailAgain(error, !!connection?.hasOpened)) return chosenDelay ?? delay;

    try {
      if (error.kind === 'format') onclose?.();
    } catch (ownError) {
      // A throw from `onclose` is how programs reconnect a stream that has ended.
      if (error === loop.bareError) return handleFailure(ownError);
      throw ownError;
    }
    if (!onerror) throw error;
    return undefined;
  }

  // The retries are here, not in the connection, because a throw from a callback calls for one too.
  while (!signal?.aborted) {
    loop = new Loop({
      open: (observer) => (connection = connect({ ...settings, signal: undefined }, observer)),
      format: (event) => event,
      isCleanEnd,
      signal,
    });
    try {
      for await (const { id = '', type, data = '', retry } of loop.events)
        onmessage?.({ id, event: type, data, retry });
      if (!signal?.aborted) onclose?.();
      return;
    } catch (error) {
      if (signal?.aborted) return;
      settings.lastEventId = connection?.lastEventId;
      delay = connection?.serverRetry ?? delay;
      const retryIn = handleFailure(error);
      if (retryIn === undefined) return;
      await inZone('root', sleep)(retryIn, signal);
    }
  }
}

/** The server has answered with an error or with too much, or the request could not even be sent. */
function wouldFailAgain(error: unknown, hasOpened: boolean): error is EventSourceError {
  if (!(error instanceof EventSourceError)) return false;
  return error.kind === 'format' || error.kind === 'too-large' || (error.kind === 'request' && !hasOpened);
}

/** The original gives an event with no type the type `''`, and takes a type with no data for an event. */
const readBlock: BlockReader = (type, data, lastEventId, id) =>
  data === undefined && !type ? undefined : { type, data: data!, lastEventId, id };

function toSettings(
  input: string | URL | Request,
  init: FetchEventSourceInit,
  onOwnError: (error: unknown) => void,
): Settings {
  const customFetch = init.fetch;
  const onopen = inZone('current', init.onopen);
  const request = typeof input === 'object' && 'url' in input ? input : undefined;
  const given = request?.url ?? String(input);
  // A custom fetch may know what a relative URL means where we do not.
  const url = customFetch && !works(() => resolveUrl(given)) ? given : resolveUrl(given);

  const send: FetchLike = async (target, { method, headers, signal, cache }) => {
    try {
      const resource = request?.clone() ?? (target === url ? input : target);
      return await (customFetch ?? platformFetch())(resource, { cache, ...init, method, headers, signal });
    } catch (error) {
      // A TypeError is how any fetch reports the network.
      if (customFetch && !signal.aborted && Object(error).name !== 'TypeError') onOwnError(error);
      throw error;
    }
  };
  const needsXhr = !customFetch && (!request || isReactNative) && !trustsFetch() && !!scope.XMLHttpRequest;
  // React Native's Request keeps its body as it was given, under this name.
  const requestBody = needsXhr ? (request as { _bodyInit?: RequestBody } | undefined)?._bodyInit : undefined;

  const settings = settingsFor(url, {
    ...(needsXhr
      ? { transport: 'xhr', credentials: init.credentials ?? request?.credentials }
      : { fetch: send }),
    method: init.method ?? request?.method,
    headers: init.headers ?? request?.headers,
    body: (init.body as RequestBody) ?? requestBody,
    signal: init.signal ?? request?.signal,
    reconnect: false,
    maxBufferSize: init.maxBufferSize,
    onResponse:
      onopen &&
      (async (head) => {
        try {
          await onopen(needsXhr ? toResponse(head) : (head as Response));
        } catch (error) {
          onOwnError(error);
        }
      }),
  });
  return { ...settings, readBlock, flushOnEnd: readOption(init, 'flushOnEnd', 'boolean') };
}

/** What `onopen` can be told of an XHR's response, whose body is still to come. React Native's can wait for it. */
function toResponse(head: ResponseHead & Partial<Pick<Response, 'text'>>): Response {
  const { text } = head;
  const json = text && (async (): Promise<unknown> => JSON.parse(await text()));
  return { ...head, ok: isSuccess(head.status), json } as Response;
}
