import { scope } from '../../platform/scope.js';
import { isBun } from './bun.js';

interface Corkable {
  cork?(): void;
  uncork?(): void;
}

interface Http2Stream extends Corkable {
  readonly closed?: boolean;
  respond?(headers: Record<string, unknown>, options: unknown): void;
  end?(...values: unknown[]): unknown;
  close?(...values: unknown[]): unknown;
  destroy?(error: unknown): unknown;
}

/** What only some responses have. */
export interface HoldableResponse {
  readonly writableEnded?: boolean;
  readonly socket?: Corkable | null;
  readonly stream?: Http2Stream;
}

/** HTTP/2 refuses these, and that exception belongs to whoever makes the stream. */
const CONNECTION_HEADER =
  /^(connection|http2-settings|keep-alive|proxy-connection|te|transfer-encoding|upgrade)$/i;

/**
 * Calls `writeHead`, and keeps all that the response is given in the process, until the returned function is
 * called or the response ends. It holds the bytes below the response, so the app's own writes keep their order.
 */
export function writeHeadAndHold(response: HoldableResponse, writeHead: () => void): () => void {
  // Bun and Deno have no such layer: they send what a response is given at once.
  const canHold = !isBun && !('Deno' in scope);
  if (canHold && response.stream?.respond) return holdHttp2(response.stream, writeHead);
  writeHead();
  const socket = canHold ? response.socket : undefined;
  socket?.cork?.();
  // `end()` has uncorked the socket, which may serve another response by now.
  return () => void (response.writableEnded || socket?.uncork?.());
}

/** `cork` holds only the body here, so the call that would send the headers is put off too. */
function holdHttp2(stream: Http2Stream, writeHead: () => void): () => void {
  const respond = stream.respond!.bind(stream);
  let sendHeaders: (() => void) | undefined;
  const restoreRespond = override(stream, 'respond', (headers: Record<string, unknown>, options: unknown) => {
    if (Object.keys(headers).some((name) => CONNECTION_HEADER.test(name))) respond(headers, options);
    else sendHeaders = () => respond(headers, options);
  });
  try {
    writeHead();
  } finally {
    restoreRespond();
  }
  if (!sendHeaders) return () => {};

  stream.cork!();
  let restore: (() => void)[] | undefined = [
    override(stream, 'headersSent', true),
    override(stream, 'end', (...values: unknown[]) => (release(), stream.end!(...values))),
    override(stream, 'close', (...values: unknown[]) => (release(), stream.close!(...values))),
  ];
  function release(): void {
    if (!restore) return;
    for (const undo of restore) undo();
    restore = undefined;
    try {
      sendHeaders!();
      stream.uncork!();
    } catch (error) {
      // When the client leaves, Node marks the stream closed and then ends it. No headers can follow that.
      stream.destroy!(stream.closed ? undefined : error);
    }
  }
  return release;
}

/** Gives an object a property of its own. Returns the function that puts back what it had. */
function override(target: object, name: string, value: unknown): () => void {
  const own = Object.getOwnPropertyDescriptor(target, name);
  Object.defineProperty(target, name, { value, configurable: true, writable: true });
  return () => void (own ? Object.defineProperty(target, name, own) : Reflect.deleteProperty(target, name));
}
