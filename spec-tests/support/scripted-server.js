import { EventEmitter, once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { listen } from './listen.js';

/**
 * A real HTTP server, on two origins, that does what a scenario tells it through `POST /control`.
 *
 * An endpoint answers its nth request with the nth of its responses, and repeats the last. A response
 * is `{ status, headers, body, then }`, where `then` is `hold` (the default), `end` or `cut`; or it is
 * `{ silent: true }`, or `{ reset: true }`. A body is text, `{ bytes }`, `{ repeat, times }` or a list.
 */
export async function startScriptedServer(onOtherRequest) {
  const endpoints = [];
  const held = [];
  const changes = new EventEmitter().setMaxListeners(0);

  async function eventually(find) {
    while (!find()) await once(changes, 'change');
    return find();
  }

  const latest = (id) => endpoints[id].exchanges.at(-1).response;
  const commands = {
    serve: (_, script) => endpoints.push({ ...script, exchanges: [], methods: [] }) - 1,
    rescript: (id, responses) => void Object.assign(endpoints[id], { responses }),
    request: (id, index) => eventually(() => endpoints[id].exchanges[index]?.request),
    closed: (id, index) => eventually(() => endpoints[id].exchanges[index]?.isClosed),
    methods: (id) => endpoints[id].methods,
    write: (id, body) => void latest(id).write(toBytes(body)),
    end: (id) => void latest(id).end(),
    cut: (id) => void latest(id).destroy(),
  };

  async function control(request, response) {
    const [command, id, argument] = JSON.parse(await buffer(request));
    response.end(JSON.stringify((await commands[command](id, argument)) ?? null));
  }

  async function answer(endpoint, request, response) {
    const { method, url, headers } = request;
    const { responses, exchanges, cors } = endpoint;
    const script = responses[Math.min(exchanges.length, responses.length - 1)];
    endpoint.methods.push(method);

    if (cors) {
      response.setHeader('Access-Control-Allow-Origin', cors.origin ?? headers.origin ?? '*');
      response.setHeader('Access-Control-Allow-Credentials', 'true');
      response.setHeader('Access-Control-Allow-Headers', cors.headers ?? 'X-Nothing');
    }
    if (method === 'OPTIONS') {
      return script.reset ? response.destroy() : response.end();
    }

    const exchange = { response };
    exchanges.push(exchange);
    held.push(response);
    response.on('close', () => {
      exchange.isClosed = true;
      changes.emit('change');
    });
    const body = await buffer(request).catch(() => '');
    exchange.request = { method, url, headers, body: String(body) };
    changes.emit('change');
    play(script, response);
  }

  function route(request, response) {
    const id = /^\/stream\/(\d+)/.exec(request.url)?.[1];
    if (id) return answer(endpoints[id], request, response);
    return (request.url === '/control' ? control : onOtherRequest)(request, response);
  }

  const [main, other] = await Promise.all([listen(route), listen(route)]);
  // An idle socket that the server closes can race a client that is about to use it.
  main.server.keepAliveTimeout = other.server.keepAliveTimeout = 0;
  return {
    origin: main.url,
    otherOrigin: other.url,
    /** A browser may keep reading a redirect that is held open, and it has only six connections. */
    dropHeld: () => held.splice(0).forEach((response) => response.writableEnded || response.destroy()),
    close: () => Promise.all([main.close(), other.close()]),
  };
}

function play({ silent, reset, status = 200, headers, body = '', then = 'hold' }, response) {
  if (silent) return;
  if (reset) return response.destroy();

  const all = { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store', ...headers };
  for (const [name, value] of Object.entries(all)) if (value !== null) response.setHeader(name, value);
  // These have no body, so a client would send its next request on a socket that is being held.
  if ([204, 205, 304].includes(status)) response.setHeader('Connection', 'close');
  response.writeHead(status).flushHeaders();
  response.write(toBytes(body), () => then === 'cut' && response.destroy());
  if (then === 'end') response.end();
}

function toBytes(body) {
  if (Array.isArray(body)) return Buffer.concat(body.map(toBytes));
  return Buffer.from(body.bytes ?? (body.times ? body.repeat.repeat(body.times) : body));
}
