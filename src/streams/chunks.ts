import {
  createResponseValidator,
  isSuccess,
  MAX_ERROR_BODY_BYTES,
  MAX_ERROR_BODY_WAIT,
  toHttpError,
} from '../connection/http-failure.js';
import { ASYNC_ITERATOR } from '../platform/async-iterator.js';
import { isReactNative } from '../platform/react-native.js';
import { splitChunk } from '../platform/split-chunk.js';
import { createDecoder } from '../platform/text-decoder.js';
import { essenceOf } from '../protocol/content-type.js';
import { readWhole } from '../transport/fetch.js';
import { networkError } from '../transport/transport.js';

export type Chunk = string | ArrayBuffer | ArrayBufferView;

/** What `readEvents` reads: a response, a stream or iterable of text or bytes, or all of it at once. */
export type EventStreamInput =
  Response | Blob | ReadableStream<Chunk> | AsyncIterable<Chunk> | Iterable<Chunk> | Chunk;

export interface Chunks {
  read(): Promise<{ done?: boolean; value?: unknown }>;
  cancel(): unknown;
  /** A web stream that fails throws away what it has queued. */
  isPerishable?: boolean;
}

/** What a file, or a `Response` that was made from a string, is labelled as. */
const SAYS_NOTHING = ['', 'text/plain', 'application/octet-stream'];

/** Not `instanceof`, which fails for bytes from another realm. */
function isBytes(value: unknown): value is ArrayBuffer | ArrayBufferView {
  return ArrayBuffer.isView(value) || /ArrayBuffer]$/.test(Object.prototype.toString.call(value));
}

/** @throws {TypeError} for anything that is no {@link Chunk}. */
export function toTextOrBytes(chunk: unknown): string | Uint8Array {
  if (typeof chunk === 'string' || chunk instanceof Uint8Array) return chunk;
  if (!isBytes(chunk)) throw new TypeError('Each chunk must be text or bytes.');
  return ArrayBuffer.isView(chunk)
    ? new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength)
    : new Uint8Array(chunk);
}

/** @throws {TypeError} for anything that is no {@link EventStreamInput}. */
export function openChunks(input: unknown, checkContentType: boolean): Chunks {
  if (typeof input === 'string' || isBytes(input)) return openChunks([input], checkContentType);

  const source = Object(input);
  if ('status' in source && ('body' in source || 'text' in source))
    return openResponse(source, checkContentType);
  // Safari's ReadableStream is not async iterable.
  if (source.getReader) return openWebStream(source);
  if ('size' in source && source.stream) return source.stream().getReader();
  // React Native's Blob has no method that reads it.
  if (isReactNative && source instanceof Blob) return readWhole(new Response(source));

  const iterator = (source[ASYNC_ITERATOR] ?? source[Symbol.iterator])?.call(source);
  if (!iterator) {
    const hint = source.then ? ' Await the promise first.' : '';
    throw new TypeError(`readEvents takes a Response, a stream, an iterable, bytes or text.${hint}`);
  }
  return {
    read: async () => iterator.next(),
    cancel() {
      // A Node stream's iterator would first wait for the chunk that it has been asked for.
      source.destroy?.();
      return iterator.return?.();
    },
  };
}

function openResponse(response: Response, checkContentType: boolean): Chunks {
  if (response.bodyUsed) throw new TypeError('The body of this Response has been read already.');
  const stream = Object(response.body);
  const body = stream.getReader || stream[ASYNC_ITERATOR] ? openChunks(stream, false) : openWhole(response);
  const isLabelled = !SAYS_NOTHING.includes(essenceOf(response.headers.get('content-type')));
  const failure = createResponseValidator(
    { checkContentType: checkContentType && isLabelled },
    isSuccess,
  )(response);

  return failure
    ? { ...body, read: async () => Promise.reject(toHttpError(failure, response, await readStart(body))) }
    : body;
}

function openWhole(response: Response): Chunks {
  if (typeof response.text === 'function') return readWhole(response);
  if (response.body !== undefined) return openChunks(response.body ?? [], false);
  throw new TypeError('This Response has no body to read: its fetch cannot stream.');
}

function openWebStream(stream: ReadableStream): Chunks {
  const reader = stream.getReader();
  return {
    isPerishable: true,
    cancel: () => reader.cancel(),
    read: () =>
      reader.read().catch((exception) => {
        // Fetch reports a broken connection as a TypeError, and workerd as one that is `retryable`.
        // Anything else is the reason for an abort, or the stream's own.
        const { name, retryable } = Object(exception) as { name?: string; retryable?: boolean };
        throw name === 'TypeError' || retryable
          ? networkError('the response was cut off', exception)
          : exception;
      }),
  };
}

async function readStart(body: Chunks): Promise<string> {
  const decoder = createDecoder();
  let text = '';
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function collect(): Promise<void> {
    while (text.length < MAX_ERROR_BODY_BYTES) {
      const { done, value } = await body.read();
      if (done) return;
      // No character takes over four bytes, so a chunk that is cut here ends the loop.
      const [start] = splitChunk(toTextOrBytes(value), 4 * MAX_ERROR_BODY_BYTES);
      text += typeof start === 'string' ? start : decoder.decode(start, { stream: true });
    }
  }

  const deadline = new Promise((resolve) => (timer = setTimeout(resolve, MAX_ERROR_BODY_WAIT)));
  await Promise.race([collect().catch(() => {}), deadline]);
  clearTimeout(timer);
  return text;
}
