import { demand } from '../../options/validate.js';
import { ServerStream, type EventStream } from './event-stream.js';
import { readLastEventId } from './last-event-id.js';
import { resolveStreamSettings, type EventStreamOptions } from './options.js';

/** What a stream needs of a request from `node:http`, `node:http2` or Express. */
export interface NodeRequest {
  readonly method?: string;
  readonly url?: string;
  readonly headers: Record<string, string | string[] | undefined>;
}

/** What a stream needs of a response from `node:http`, `node:http2` or Express. */
export interface NodeResponse {
  readonly headersSent: boolean;
  readonly destroyed: boolean;
  setTimeout(milliseconds: number): unknown;
  writeHead(status: number, headers: Record<string, string>): unknown;
  write(bytes: Uint8Array): boolean;
  end(): unknown;
  destroy(error?: Error): unknown;
  on(event: 'drain' | 'close' | 'error', listener: () => void): unknown;
}

interface Extras {
  /** HTTP/2. */
  stream?: { destroyed: boolean };
  /** Express's `compression()`. */
  flush?(): void;
}

/**
 * Answers a request with an event stream, and sends its headers at once.
 * @throws {TypeError} for a wrong option, or a response that has already begun.
 */
export function createEventStream(
  request: NodeRequest,
  response: NodeResponse,
  options?: EventStreamOptions | null,
): EventStream {
  const settings = resolveStreamSettings(options);
  demand(
    request?.headers && response?.writeHead,
    'request and response',
    "be Node's; else see createEventResponse",
  );
  const extras = response as Extras;
  const isGone = response.destroyed || extras.stream?.destroyed;
  demand(isGone || !response.headersSent, 'response', 'not have sent its headers');

  const lastEventId = readLastEventId(request.headers['last-event-id'], request.url ?? '');
  const stream = new ServerStream(lastEventId, settings, ({ onDrain, onClose }) => {
    response.on('drain', onDrain);
    response.on('close', onClose);
    // A write after the app's own `end()` is an error that would otherwise go uncaught.
    response.on('error', onClose);
    return {
      write(bytes) {
        const hasRoom = response.write(bytes);
        extras.flush?.();
        return hasRoom;
      },
      end: () => response.end(),
      // Without an error, HTTP/2 would end the response in good order.
      destroy: (reason) => response.destroy(extras.stream && (reason as Error)),
    };
  });

  if (isGone) {
    stream.abandon();
  } else {
    response.setTimeout(0);
    response.writeHead(200, settings.headers);
    if (request.method === 'HEAD') stream.end();
    else stream.open();
  }
  return stream;
}
