import { works } from '../../platform/scope.js';
import { hasSilentlyClosed, isBun, type BunSocket } from './bun.js';
import type { NodeRequest, NodeResponse } from './node-http.js';
import type { Sink, SinkListener } from './sink.js';

interface Socket extends BunSocket {
  destroyed: boolean;
  once(event: 'close', listener: () => void): unknown;
  resetAndDestroy(): unknown;
}

interface Buffered {
  writableLength?: number;
  readableLength?: number;
}

/** What only some requests have. */
type FullRequest = NodeRequest & { httpVersion?: string; socket?: Socket };

/** What only some responses have. */
type FullResponse = NodeResponse &
  Buffered & {
    socket?: Socket | null;
    writableEnded?: boolean;
    /** HTTP/2. */
    stream?: { destroyed: boolean };
    /** Express's `compression()`. */
    flush?(): void;
  };

export function hasClientLeft(request: FullRequest, response: FullResponse): boolean {
  return !!(response.destroyed || response.stream?.destroyed || socketOf(request, response)?.destroyed);
}

export function openNodeSink(
  request: FullRequest,
  response: FullResponse,
  listener: SinkListener,
  release: () => void,
): Sink {
  const { onDrain, onClose } = listener;
  response.on('drain', onDrain);
  response.on('close', onClose);
  // A write after the app's own `end()` is an error that would otherwise go uncaught.
  response.on('error', onClose);
  const socket = socketOf(request, response);
  if (socket) response.on('close', watchSocket(socket, onClose));
  let compressor: Buffered | undefined;

  return {
    release,
    write(bytes) {
      // The app has ended the response itself, and over HTTP/2 one more write would break it.
      if (response.writableEnded) {
        queueMicrotask(onClose);
        return true;
      }
      // The stand-in socket of a serverless adapter returns nothing, and never emits `drain`.
      const hasRoom = response.write(bytes) !== false;
      response.flush?.();
      if (hasSilentlyClosed(socket)) queueMicrotask(onClose);
      return hasRoom;
    },
    isFlushing() {
      // `compression()` calls back no write, but gives its zlib stream to whoever listens for `drain`.
      compressor ??= response.on('drain', () => {}) as Buffered | undefined;
      return !!(response.writableLength || compressor?.writableLength || compressor?.readableLength);
    },
    end: () => response.end(),
    destroy(reason) {
      // HTTP/1.0, which nginx speaks to us by default, ends a whole response by closing the socket.
      if (request.httpVersion === '1.0') works(() => response.socket!.resetAndDestroy());
      // Without an error, HTTP/2 would end the response in good order.
      response.destroy(response.stream && new Error('The stream was broken off.', { cause: reason }));
    },
  };
}

/**
 * Returns the socket, where the response may not say that it has closed. In Node that is a pipelined
 * response, which has no socket until its turn. In Bun 1.3 it is any response.
 */
function socketOf(request: FullRequest, response: FullResponse): Socket | undefined {
  return response.socket === null || (isBun && !response.stream) ? request.socket : undefined;
}

/** One listener serves all of a socket's responses, since Node warns of more than ten. */
const watchers = new WeakMap<Socket, Set<() => void>>();

/** Returns the function that stops watching. */
function watchSocket(socket: Socket, onClose: () => void): () => void {
  const callbacks = watchers.get(socket) ?? new Set();
  if (!watchers.has(socket)) socket.once('close', () => callbacks.forEach((callback) => callback()));
  watchers.set(socket, callbacks.add(onClose));
  return () => callbacks.delete(onClose);
}
