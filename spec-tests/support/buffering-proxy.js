import { Agent, request as forward } from 'node:http';
import { listen } from './listen.js';

/**
 * A reverse proxy for `target`, an origin or a function that returns one for each request. `holds` is what it keeps
 * back until a response has ended: `'response'`, `'body'` or `'nothing'`. Assigning it affects the next request.
 * `onRequest` sees each request before it is forwarded.
 */
export async function startBufferingProxy(target, { holds = 'response', onRequest } = {}) {
  const agent = new Agent({ keepAlive: true });
  const server = await listen((request, response) => {
    const { method, url, headers } = request;
    const held = proxy.holds;
    onRequest?.(request);
    const origin = typeof target === 'function' ? target(request) : target;
    const upstream = forward(origin + url, { method, headers, agent }, (answer) => {
      const writeHead = () => response.headersSent || response.writeHead(answer.statusCode, answer.headers);
      answer.on('error', fail);
      if (held !== 'response') writeHead().flushHeaders();
      if (held === 'nothing') return answer.pipe(response);
      const chunks = [];
      answer.on('data', (chunk) => chunks.push(chunk));
      answer.on('end', () => {
        writeHead();
        response.end(Buffer.concat(chunks));
      });
    });
    function fail() {
      if (response.headersSent) response.destroy();
      else response.writeHead(502).end();
    }
    request.pipe(upstream.on('error', fail));
    response.on('close', () => response.writableFinished || upstream.destroy());
  });
  const proxy = {
    ...server,
    holds,
    close() {
      agent.destroy();
      return server.close();
    },
  };
  return proxy;
}
