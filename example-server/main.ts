import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import express, { type ErrorRequestHandler } from 'express';
import { Channel, createEventStream, Hub } from 'headwater-sse/server';
import { faultRoutes } from './faults.js';
import { createMeter } from './machine.js';
import { taskRoutes } from './tasks.js';
import { tokenRoutes } from './tokens.js';
import { ownChannel } from './visitor.js';

const fromRoot = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const feed = new Channel();
const hub = new Hub({ ttl: 10 * 60 * 1000 });
const read = createMeter();
// The sequence begins again at each start, so a reading says which start it is from.
const startedAt = Date.now();
let sequence = 0;
setInterval(() => {
  const data = { sequence: ++sequence, startedAt, ...read() };
  void feed.publish({ data });
  void hub.publish('machine', { data });
}, 500);

// Express's own answer would show a stack trace.
const answerPlainly: ErrorRequestHandler = (error: { status?: number }, _request, response, _next) => {
  if (!error.status) console.error(error);
  response.sendStatus(error.status ?? 500);
};

const app = express()
  .get('/events', (request, response) => feed.subscribe(createEventStream(request, response)))
  // The same readings, and on the same connection the progress of this visitor's tasks.
  .get('/my-events', (request, response) => {
    const names = ['machine', ownChannel(request, response)];
    return hub.subscribe(createEventStream(request, response, { retry: 1000 }), names);
  })
  .use(tokenRoutes())
  .use('/visitors', faultRoutes(feed))
  .use(taskRoutes(hub))
  .use(express.static(fromRoot('example-server/public')))
  .use('/dist-umd', express.static(fromRoot('dist-umd')))
  .use('/headwater', express.static(fromRoot('dist/web')))
  .use('/vue', express.static(fromRoot('node_modules/vue/dist')))
  .use(answerPlainly);

const server = app.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', (error) => {
  if (error) {
    console.error(`Cannot listen: ${error.message}. Set PORT to another port.`);
    process.exit(1);
  }
  console.log(`Headwater's example is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
