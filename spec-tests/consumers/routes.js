import express from 'express';
import { serve } from '../support/fixtures.js';

/** Serves an Express app, with this package's libraries under `/lib` and Headwater's bundles under `/dist-umd`. */
export function serveApp(addRoutes) {
  const app = express();
  app.use('/lib', express.static('spec-tests/consumers/node_modules'));
  app.use('/dist-umd', express.static('dist-umd'));
  app.get('/count', count);
  app.get('/burst', burst);
  app.get('/private', (_, response) => response.status(401).json({ error: 'Sign in first' }));
  addRoutes?.(app);
  return serve(app);
}

export const page = (body) => (_, response) => response.send(`<!doctype html>${body}`);

/** As a tutorial begins a stream: the headers are not flushed, and HEAD is not thought of. */
export function setHeaders(response) {
  response.setHeader('Content-Type', 'text/event-stream');
  response.setHeader('Cache-Control', 'no-cache');
  response.setHeader('Connection', 'keep-alive');
}

/** Counts from 1 to 4, and hangs up after 2, so that a client has to resume. */
function count(request, response) {
  setHeaders(response);
  const last = Number(request.get('Last-Event-ID') ?? 0);
  const name = request.query.event ? `event: ${request.query.event}\n` : '';
  for (const id of [last + 1, last + 2]) response.write(`retry: 10\n${name}id: ${id}\ndata: ${id}\n\n`);
  if (!last) response.end();
}

/** 1,000 events in one write. */
function burst(_, response) {
  setHeaders(response);
  response.write(Array.from({ length: 1000 }, (_, index) => `data: ${index}\n\n`).join(''));
}
