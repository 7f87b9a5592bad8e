import { EventSource } from 'headwater-sse';
import { createContext } from '../suite/context.js';
import { listen } from './listen.js';

const cleanups = [];
afterEach(async () => {
  while (cleanups.length) await cleanups.pop()();
});

/** Runs `cleanup` when the current test ends, the newest first. */
export const afterwards = (cleanup) => cleanups.push(cleanup);

/** A server that lasts for the current test. */
export async function serve(serverOrHandler, scheme) {
  const server = await listen(serverOrHandler, scheme);
  afterwards(server.close);
  return server;
}

/** Opens an EventSource for the current test, and records its events as the shared suite does. */
export function connect(url, options, ...types) {
  const context = createContext({ library: { EventSource } });
  afterwards(context.cleanUp);
  return context.connect(url, options, ...types);
}

export function openStream(response, headers) {
  response.writeHead(200, { 'Content-Type': 'text/event-stream', ...headers }).flushHeaders();
  return response;
}

/** A handler that answers with one event: the request, as JSON. */
export async function echo(request, response) {
  let body = '';
  for await (const chunk of request) body += chunk;
  const { method, url, headers } = request;
  const client = request.socket.getPeerCertificate?.().subject?.CN;
  openStream(response).write(`data: ${JSON.stringify({ method, url, headers, body, client })}\n\n`);
}

/** What `echo` saw of a request. It rejects with the error if there is one first. */
export function echoed(url, options) {
  const { until } = connect(url, options);
  const failure = until('error').then(({ error }) => Promise.reject(error));
  return Promise.race([until('message').then(({ data }) => JSON.parse(data)), failure]);
}

export const range = (length) => Array.from({ length }, (_, index) => index);
