import { decodesStreams } from '../platform/decodes-streams.js';
import { platformFetch } from '../platform/fetch.js';
import { isReactNative } from '../platform/react-native.js';
import { scope, works } from '../platform/scope.js';
import { splitChunk } from '../platform/split-chunk.js';
import { createDecoder } from '../platform/text-decoder.js';
import { isCrossOrigin, isWebUrl, pageOrigin } from '../platform/url.js';
import { setDefaultHeader } from '../protocol/headers.js';
import { networkError, requestError, type HttpRequest, type Transport } from './transport.js';

/** What a custom `fetch` is given as its second argument. Your own `cache`, `mode` and the like are in it too. */
export interface FetchInit {
  method: string;
  headers: Record<string, string>;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- each fetch has its own type of body
  body?: any;
  signal: AbortSignal;
  cache: 'no-store';
  credentials: 'include' | 'same-origin' | 'omit';
  mode: 'cors' | 'no-cors';
  redirect?: 'follow' | 'error' | 'manual';
}

/** The part of `fetch` that the fetch transport needs. */
export type FetchLike = (
  url: string,
  init: FetchInit,
) => PromiseLike<{
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  readonly body: unknown;
}>;

interface Chunks {
  read(): Promise<{ done?: boolean; value?: Uint8Array | string }>;
  cancel(): Promise<unknown>;
}

/** A body from memory may be one huge chunk, which is passed on in pieces so that a pause takes effect. */
const MAX_PIECE = 2 * 1024 * 1024;

const ignore = (): void => {};

/** Chromium 43 to 65 stream a response, but cannot abort a request. */
export function fetchStreamsAndAborts(): boolean {
  return works(
    () => trustsFetch() && decodesStreams() && scope.AbortController && 'body' in Response.prototype,
  );
}

/** whatwg-fetch, which is also React Native's fetch, gives a response only once it has ended. */
export function hasRealFetch(): boolean {
  return !!scope.fetch && !(scope.fetch as { polyfill?: boolean }).polyfill;
}

/** Whether to use the global fetch unasked. Expo Router wraps React Native's, which hides that it cannot stream. */
export function trustsFetch(): boolean {
  return !isReactNative && hasRealFetch();
}

export function createFetchTransport(customFetch?: FetchLike): Transport {
  return (request, receiver) => {
    const controller = new AbortController();
    const decoder = createDecoder();
    let response: Response | undefined;
    let chunks: Chunks | undefined;
    let rest: Uint8Array | string | undefined;
    let isPaused = true;
    let isReading = false;

    function fail(exception: unknown): void {
      if (controller.signal.aborted) return;
      // The exception's own message may quote the URL, so only its code is passed on.
      const { code, cause } = Object(exception) as { code?: unknown; cause?: { code?: unknown } };
      const reason = cause?.code || code;
      const guess = !response && isCrossOrigin(request.url) ? 'network or CORS error' : 'network error';
      receiver.onFailure(networkError(typeof reason === 'string' ? reason : guess, exception));
    }

    function read(): void {
      if (isPaused || isReading) return;
      isReading = true;
      (rest ? Promise.resolve({ done: false, value: rest }) : chunks!.read())
        .then(({ done, value }) => {
          if (done) {
            receiver.onText(decoder.decode());
            return receiver.onEnd();
          }
          isReading = false;
          const parts = splitChunk(value ?? '', MAX_PIECE);
          const piece = parts[0];
          rest = parts[1];
          receiver.onText(typeof piece === 'string' ? piece : decoder.decode(piece, { stream: true }));
          read();
        })
        .then(undefined, fail);
    }

    const send = customFetch || (platformFetch() as FetchLike);
    Promise.resolve(send(withoutUserInfo(request), toInit(request, controller.signal)))
      .then((result) => {
        response = result as Response;
        if (controller.signal.aborted) release();
        else receiver.onResponse(response);
      })
      .then(undefined, fail);

    // A custom fetch may not pass the signal on, so the body is cancelled as well.
    function release(): void {
      works(() => (chunks || readStream(response!.body)!).cancel().then(undefined, ignore));
    }

    return {
      pause() {
        isPaused = true;
      },
      resume() {
        isPaused = false;
        try {
          chunks ||= readStream(response!.body) || readWhole(response!);
        } catch (exception) {
          const reason = 'this fetch cannot stream, or its response is already read';
          return receiver.onFailure(requestError(reason, exception), true);
        }
        read();
      },
      abort() {
        isPaused = true;
        controller.abort();
        release();
      },
    };
  };
}

/** Fetch refuses `user:password@` in a URL, and Android ignores it, so that part moves to the request's headers. */
export function withoutUserInfo({ url, headers }: HttpRequest): string {
  if (!isWebUrl(url)) return url;
  return url.replace(/^(\w+:\/\/)([^/?#:]*):?([^/?#]*)@/, (_, scheme, user, password) => {
    setDefaultHeader(headers, 'Authorization', 'Basic ' + btoa(unescape(user + ':' + password)));
    return scheme;
  });
}

function toInit(request: HttpRequest, signal: AbortSignal): FetchInit {
  const { method, headers, body, credentials, redirect } = request;
  // A browser adds this header for `no-store`, with no preflight. Bun and Deno do not add it.
  if (!pageOrigin()) setDefaultHeader(headers, 'Cache-Control', 'no-cache');
  return { method, headers, body, signal, credentials, redirect, ...request.fetchOptions } as FetchInit;
}

/** Reads a web stream, or node-fetch's Node stream. */
function readStream(body: unknown): Chunks | undefined {
  const stream = Object(body);
  if (stream.getReader) return stream.getReader();
  const iterator: AsyncIterator<Uint8Array> | undefined = stream[Symbol.asyncIterator]?.();
  return (
    iterator && {
      read: () => Promise.resolve(iterator.next()),
      cancel: () => Promise.resolve(iterator.return?.()),
    }
  );
}

/** For a 204, which has no body, and for a polyfill, which has all of it or nothing. */
export function readWhole(response: Response): Chunks {
  const parts = response.body === null && !response.text ? [] : [response.text()];
  return {
    read: () => Promise.resolve(parts.pop()).then((value) => ({ done: value === undefined, value })),
    cancel: () => Promise.resolve(),
  };
}
