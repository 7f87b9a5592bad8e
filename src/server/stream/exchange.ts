import { assertOption } from '../../options/validate.js';
import type { ServerStream } from './event-stream.js';
import { toNodeHeaders, type HeaderLines } from './headers.js';
import { hasClientLeft } from './node-sink.js';
import { demandNode, openNodeStream, type NodeRequest, type NodeResponse } from './node.js';
import type { StreamSettings } from './options.js';
import { openResponse } from './response.js';
import { readStreamRequest } from './stream-request.js';

/**
 * One request, from Node or from fetch, that is to be answered once: with a status or with a stream. `Result`
 * is what the route returns to its host.
 */
export interface Exchange<Result> {
  readonly method: string | undefined;
  readonly lastEventId: string;
  hasClientLeft(): boolean;
  /** Answers with no stream, but with the stream's own headers, such as those for CORS. */
  reply(status: number, json?: object): Result;
  /** Answers with a stream. `use` gets it before this returns, unless there is no client to write to. */
  open(use: (stream: ServerStream) => void): Result;
}

export function nodeExchange(
  request: NodeRequest,
  response: NodeResponse,
  settings: StreamSettings,
): Exchange<void> {
  demandNode(request, response);
  // In both methods: something else, such as a timeout, may have answered meanwhile.
  return {
    method: request.method,
    lastEventId: readStreamRequest(request.headers['last-event-id'], request.url ?? '').lastEventId,
    hasClientLeft: () => hasClientLeft(request, response),
    reply(status, json) {
      if (response.headersSent) return;
      const headers = toNodeHeaders(plainHeaders(settings.headers, json), response as object);
      response.writeHead(status, headers as Record<string, string>);
      (response.end as (body?: string) => void)(JSON.stringify(json));
    },
    open(use) {
      if (response.headersSent) return;
      const stream = openNodeStream(request, response, settings);
      if (!stream.closed) use(stream);
    },
  };
}

export function fetchExchange(request: Request, settings: StreamSettings): Exchange<Response> {
  assertOption(request?.headers?.get, 'request', 'be a fetch Request');
  return {
    method: request.method,
    lastEventId: readStreamRequest(request.headers.get('last-event-id'), request.url).lastEventId,
    hasClientLeft: () => request.signal.aborted,
    reply: (status, json) =>
      new Response(JSON.stringify(json), { status, headers: plainHeaders(settings.headers, json) }),
    open: (use) => openResponse(request, (stream) => stream.closed || use(stream), settings),
  };
}

/** Answers with a 200 that breaks off at once. Unlike a 503, that makes a standard client try again. */
export function breakOff<Result>(exchange: Exchange<Result>): Result {
  return exchange.open((stream) => stream.fail());
}

function plainHeaders(lines: HeaderLines, json: object | undefined): HeaderLines {
  const kept = lines.filter(([name]) => !/^(content-type|cache-control)$/i.test(name));
  kept.push(['Cache-Control', 'no-store']);
  if (json) kept.push(['Content-Type', 'application/json']);
  return kept;
}
