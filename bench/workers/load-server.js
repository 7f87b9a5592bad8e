import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { bytesOf, WRITE_SIZE } from '../loads.js';

const prepared = {};
const open = (response) =>
  response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store' });
const PAGE = `<!doctype html>
  <script type="importmap">{ "imports": { "eventsource-parser": "/bench/node_modules/eventsource-parser/dist/index.js" } }</script>
  <script type="module" src="/bench/workers/page.js"></script>`;

const routes = {
  /** Sends the load `repeat` times, or with 0 only its start, and stays open. */
  async load(request, response, name, repeat) {
    const bytes = (prepared[name] ??= bytesOf(name));
    const start = bytes.subarray(0, name === 'huge' ? 5e6 : 1e6);
    open(response.setHeader('X-Length', bytes.length * repeat || start.length));
    if (repeat === '0') return response.write(start);
    for (let round = 0; round < repeat; round++) {
      for (let at = 0; at < bytes.length && !response.destroyed; at += WRITE_SIZE) {
        if (!response.write(bytes.subarray(at, at + WRITE_SIZE))) await once(response, 'drain');
      }
    }
  },
  idle: (request, response) => open(response).write('data: hello\n\n'),
  /** The monotonic clock is the same in every process. */
  clock(request, response) {
    const timer = setInterval(() => response.write(`data: ${process.hrtime.bigint()}\n\n`), 1);
    open(response).on('close', () => clearInterval(timer));
  },
  async result(request, response) {
    process.send(await json(request));
    response.end();
  },
  page: (request, response) => response.writeHead(200, { 'Content-Type': 'text/html' }).end(PAGE),
};

const server = createServer((request, response) => {
  const { pathname } = new URL(request.url, 'http://127.0.0.1');
  const [, route, ...parameters] = pathname.split('/');
  if (routes[route]) return routes[route](request, response, ...parameters);
  if (!/^\/(bench|dist-umd)\/.*\.js$/.test(pathname)) return response.writeHead(404).end();
  response.writeHead(200, { 'Content-Type': 'text/javascript' });
  response.end(readFileSync(new URL(`../..${pathname}`, import.meta.url)));
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
