import { assertOption } from '../../options/validate.js';
import { whenSettled, works } from '../../platform/scope.js';
import { callSafely } from '../callbacks.js';
import { ServerStream, type EventStream } from './event-stream.js';
import { resolveStreamSettings, type EventStreamOptions, type StreamSettings } from './options.js';
import { readStreamRequest } from './stream-request.js';

/**
 * Answers a fetch `Request` with an event stream, which stays open until either side closes it. If
 * `produce` throws, the body fails with that exception, after the events that were sent, and `onError` gets it.
 */
export function createEventResponse(
  request: Request,
  produce: (stream: EventStream) => unknown,
  options?: EventStreamOptions | null,
): Response {
  return openResponse(request, produce, resolveStreamSettings(options));
}

/** {@link createEventResponse}, for settings that are already checked. */
export function openResponse(
  request: Request,
  produce: (stream: ServerStream) => unknown,
  settings: StreamSettings,
): Response {
  assertOption(request?.headers?.get, 'request', 'be a fetch Request');
  assertOption(typeof produce === 'function', 'produce', 'be a function');
  const { headers, onError } = settings;
  if (request.method === 'HEAD') return new Response(null, { headers });

  /** Whether `produce` has thrown, and only the host can report it. */
  let isUnreported = false;
  let body!: ReadableStream<Uint8Array>;
  const asked = readStreamRequest(request.headers.get('last-event-id'), request.url);
  const stream = new ServerStream(asked, settings, ({ onDrain, onClose }) => {
    let controller!: ReadableStreamDefaultController<Uint8Array>;
    let isWriting = false;
    let wantsMore = false;
    /** What was written before `release`. */
    let held: Uint8Array[] | undefined = [];
    function pull(): void {
      if (held) return;
      // When several reads are waiting, `enqueue` itself pulls.
      if (isWriting) wantsMore = true;
      else onDrain();
    }
    // With no queue of its own, the body is pulled exactly when its reader wants more.
    body = new ReadableStream(
      { start: (given) => void (controller = given), pull, cancel: onClose },
      { highWaterMark: 0 },
    );
    function end(): void {
      works(() => controller.close());
      onClose();
    }
    // Through `request`, which holds on to it: Node's signal stops following a request that is collected.
    request.signal.addEventListener('abort', end);
    return {
      release() {
        const chunks = held!;
        held = undefined;
        for (const bytes of chunks) controller.enqueue(bytes);
      },
      write(bytes) {
        if (held) {
          held.push(bytes);
          return false;
        }
        wantsMore = false;
        isWriting = true;
        controller.enqueue(bytes);
        isWriting = false;
        return wantsMore;
      },
      isFlushing: () => false,
      end() {
        request.signal.removeEventListener('abort', end);
        end();
      },
      destroy(reason) {
        request.signal.removeEventListener('abort', end);
        controller.error(isUnreported ? reason : keepOutOfLog(request, reason));
        onClose();
      },
    };
  });

  if (request.signal.aborted) stream.end();
  else stream.open();
  whenSettled(
    () => produce(stream),
    () => {},
    (cause) => {
      const isFailure = !isAbortOf(stream.signal, cause);
      isUnreported = isFailure && !onError;
      stream.end({ cause });
      if (isFailure) callSafely(() => onError?.(cause));
    },
  );
  return new Response(body, { headers });
}

/** Whether `error` is only how work that was given `signal` stops. */
function isAbortOf(signal: AbortSignal, error: unknown): boolean {
  return signal.aborted && (error === signal.reason || (error as Error | null)?.name === 'AbortError');
}

/**
 * Next.js logs "failed to pipe response" for any error of a body but an `AbortError`, which breaks the
 * connection too. So a break that the server meant, such as at shutdown, takes that name there.
 */
function keepOutOfLog(request: Request, reason: unknown): unknown {
  return 'nextUrl' in request ? new DOMException('The stream was broken off.', 'AbortError') : reason;
}
