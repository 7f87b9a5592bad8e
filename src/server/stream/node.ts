import { assertOption } from '../../options/validate.js';
import { works } from '../../platform/scope.js';
import { ServerStream, type EventStream } from './event-stream.js';
import { toNodeHeaders } from './headers.js';
import { writeHeadAndHold } from './node-hold.js';
import type { NodeRequest, NodeResponse } from './node-http.js';
import { hasClientLeft, openNodeSink } from './node-sink.js';
import { resolveStreamSettings, type EventStreamOptions, type StreamSettings } from './options.js';
import { readStreamRequest } from './stream-request.js';

export type { NodeRequest, NodeResponse };

/**
 * Answers a request with an event stream. Its headers go out at once, or, if it is subscribed with no `await`
 * in between, as soon as the store has said where a new client begins.
 * @throws {TypeError} for a wrong option, or a response that has already begun.
 */
export function createEventStream(
  request: NodeRequest,
  response: NodeResponse,
  options?: EventStreamOptions | null,
): EventStream {
  return openNodeStream(request, response, resolveStreamSettings(options));
}

/** {@link createEventStream}, for settings that are already checked. */
export function openNodeStream(
  request: NodeRequest,
  response: NodeResponse,
  settings: StreamSettings,
): ServerStream {
  demandNode(request, response);
  const isGone = hasClientLeft(request, response);
  const asked = readStreamRequest(request.headers['last-event-id'], request.url ?? '');
  const release = isGone ? () => {} : beginResponse(response, settings);
  const stream = new ServerStream(asked, settings, (listener) =>
    openNodeSink(request, response, listener, release),
  );

  if (isGone) stream.abandon();
  else if (request.method === 'HEAD') stream.end();
  else stream.open();
  return stream;
}

/** Returns the function that lets the response go out. */
function beginResponse(response: NodeResponse, settings: StreamSettings): () => void {
  // The stand-in socket of a serverless adapter has no timeout to turn off.
  works(() => response.setTimeout(0));
  const headers = toNodeHeaders(settings.headers, response as object) as Record<string, string>;
  return writeHeadAndHold(response as object, () => response.writeHead(200, headers));
}

export function demandNode(request: NodeRequest, response: NodeResponse): void {
  assertOption(
    request?.headers && response?.writeHead,
    'request and response',
    "be Node's. For a fetch Request, use createEventResponse or respond()",
  );
  assertOption(
    hasClientLeft(request, response) || !response.headersSent,
    'response',
    'not have sent its headers',
  );
}
