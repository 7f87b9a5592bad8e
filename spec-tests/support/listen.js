import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

/** Puts a server, or a request handler, on a free loopback port. `close()` also drops its sockets. */
export async function listen(serverOrHandler, scheme = 'http') {
  const server = typeof serverOrHandler === 'function' ? createServer(serverOrHandler) : serverOrHandler;
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { port } = server.address();
  const cut = () => sockets.forEach((socket) => socket.destroy());
  return {
    server,
    sockets,
    port,
    url: `${scheme}://127.0.0.1:${port}`,
    cut,
    close() {
      const closed = new Promise((resolve) => server.close(resolve));
      cut();
      return closed;
    },
  };
}

/** Each jest worker has a block of ports. They lie below those that the system hands out, so nothing else takes one. */
const BLOCK = 2500;
const FIRST_PORT = 11_000 + BLOCK * ((process.env.JEST_WORKER_ID ?? 0) % 8);
let lastOffset = randomInt(BLOCK);

/** A port for a program that cannot be told to pick its own. It is another each time. */
export async function freePort() {
  for (let tries = 0; tries < BLOCK; tries++) {
    const port = FIRST_PORT + (++lastOffset % BLOCK);
    const server = createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
  throw new Error(`No port from ${FIRST_PORT} to ${FIRST_PORT + BLOCK - 1} is free.`);
}
