import { assertOption } from '../../options/validate.js';
import { whenSettled, works } from '../../platform/scope.js';
import { ServerStream, type EventStream } from './event-stream.js';
import { readLastEventId } from './last-event-id.js';
import { resolveStreamSettings, type EventStreamOptions, type StreamSettings } from './options.js';

/**
 * Answers a fetch `Request` with an event stream, which stays open until either side closes it. If
 * `produce` throws, the body fails with that exception, after the events that were sent.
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
  const { headers } = settings;
  if (request.method === 'HEAD') return new Response(null, { headers });

  let body!: ReadableStream<Uint8Array>;
  const lastEventId = readLastEventId(request.headers.get('last-event-id'), request.url);
  const stream = new ServerStream(lastEventId, settings, ({ onDrain, onClose }) => {
    let controller!: ReadableStreamDefaultController<Uint8Array>;
    let isWriting = false;
    let wantsMore = false;
    function pull(): void {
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
      write(bytes) {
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
        controller.error(reason);
        onClose();
      },
    };
  });

  if (request.signal.aborted) stream.end();
  else stream.open();
  whenSettled(
    () => produce(stream),
    () => {},
    (cause) => stream.end({ cause }),
  );
  return new Response(body, { headers });
}
