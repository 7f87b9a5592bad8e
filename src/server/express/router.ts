import express, { type ErrorRequestHandler, type Request, type Response, type Router } from 'express';
import { assertOption, readOption } from '../../options/validate.js';
import type { EventSourceError } from '../../protocol/error.js';
import { resolvePrefix } from '../../protocol/listener-routes.js';
import type { ListenerRegistry } from '../listeners/registry.js';
import { createEventStream } from '../stream/node.js';
import { resolveStreamSettings, type EventStreamOptions } from '../stream/options.js';
import { allowOrigins, type CorsOrigins } from './cors.js';

/** The options of {@link createListenerRouter}. */
export interface ListenerRouterOptions {
  /** Where the routes are. Default `/sse/`. */
  prefix?: string | null;
  /** Guards every route, your own `submit-task` included: anything falsy is a 403. */
  authorize?: ((request: Request) => unknown) | null;
  /** Adds `list-registrants`, `clear-registrants` and `trigger-cleanup`, which give away every id. */
  debug?: boolean | null;
  /** The origins that may call, with cookies; or `true` for any, with none. Default: no CORS. */
  cors?: CorsOrigins | null;
  /** The options of each listener's stream. */
  stream?: EventStreamOptions | null;
}

/** Answers a request. `value` is the route's `:id` or `:name`. False passes it on to the app. */
type RouteHandler = (value: string, request: Request, response: Response) => Promise<unknown>;

const UNKNOWN_ID = 'No listener has this id: it was never issued, or it has been removed.';

/** The routes that `connectListener` calls. Mount it ahead of your own `PUT submit-task/:id/:taskId`. */
export function createListenerRouter(
  registry: ListenerRegistry,
  given?: ListenerRouterOptions | null,
): Router {
  // Express 3's `Router` is no middleware. Version 4 removed `configure`.
  if ('configure' in express.application)
    throw new TypeError('headwater-sse/express needs Express 4 or later.');
  assertOption(registry?.makeId, 'registry', 'be a ListenerRegistry');
  const options = given ?? {};
  const prefix = resolvePrefix(options.prefix);
  const authorize = readOption(options, 'authorize', 'function');
  const cors = options.cors ? [allowOrigins(options.cors)] : [];
  // A wrong option should fail now, and not at the first request.
  resolveStreamSettings(options.stream);
  const router = express.Router();

  function route(method: 'get' | 'put', path: string, answer: RouteHandler): void {
    async function handle(request: Request, response: Response): Promise<unknown> {
      response.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
      if (authorize && !(await authorize(request))) return sendText(response, 403, 'Not authorized.');
      // These GETs change things, which a HEAD must not.
      if (request.method === 'HEAD') return response.status(204).end();
      return answer((request.params.id ?? request.params.name) as string, request, response);
    }
    if (cors.length) router.options(prefix + path, ...cors);
    router[method](prefix + path, ...cors, (request, response, next) => {
      handle(request, response).then(
        (outcome) => outcome === false && next(),
        // Given anything falsy, or the word `route`, `next` would let the request through.
        (cause) =>
          next(cause && typeof cause === 'object' ? cause : new Error('authorize failed.', { cause })),
      );
    });
  }

  route('get', 'make-id/:name', (name, _, response) =>
    registry.makeId(name).then(
      (id) => sendText(response, 200, id),
      (error: EventSourceError) => {
        if (error.name !== 'TypeError' && error.kind !== 'too-large') throw error;
        sendText(response, error.kind ? 503 : 400, error.message);
      },
    ),
  );
  route('get', 'register-listener/:id', async (id, request, response) => {
    if (!(await registry.isRegistered(id))) return sendText(response, 404, UNKNOWN_ID);
    await registry.registerListener(id, createEventStream(request, response, options.stream));
  });
  route('get', 'disconnect-registrant/:id', async (id, _, response) => {
    if (await registry.disconnectRegistrant(id)) sendText(response, 200, 'Disconnected.');
    else sendText(response, 404, UNKNOWN_ID);
  });
  route('put', 'submit-task/:id/:taskId', async (id, _, response) =>
    (await registry.isRegistered(id)) ? false : sendText(response, 404, UNKNOWN_ID),
  );

  if (readOption(options, 'debug', 'boolean')) {
    route('get', 'list-registrants', async (_, __, response) =>
      response.json(await registry.listRegistrants()),
    );
    route('get', 'clear-registrants', async (_, __, response) =>
      response.json(await registry.clearRegistrants()),
    );
    route('get', 'trigger-cleanup', async (_, __, response) =>
      response.json(await registry.triggerCleanup()),
    );
  }
  return router.use(prefix, refuseBadEscapes);
}

/** Express's own answer would show a stack trace. */
const refuseBadEscapes: ErrorRequestHandler = (error: Error & { status?: number }, _, response, next) => {
  if (error?.name === 'URIError' && error.status === 400)
    sendText(response, 400, 'The path has a bad % escape.');
  else next(error);
};

// Never HTML: an id holds a name that a user chose.
function sendText(response: Response, status: number, text: string): void {
  response.status(status).type('text/plain').end(text);
}
