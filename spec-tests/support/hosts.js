import { createAdaptorServer } from '@hono/node-server';
import compression from 'compression';
import express from 'express';
import { createEventResponse, createEventStream } from 'headwater-sse/server';
import { Hono } from 'hono';

/** Each gives a handler or a server that opens a stream for each request, and hands it to `use`. */
export const hosts = {
  'node:http': (use, options) => (request, response) => use(createEventStream(request, response, options)),
  'Express with compression()': (use, options) =>
    express()
      .use(compression({ threshold: 0 }), express.json())
      .use((request, response) => use(createEventStream(request, response, options))),
  hono(use, options) {
    const app = new Hono().all('*', (context) => createEventResponse(context.req.raw, use, options));
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  },
};
