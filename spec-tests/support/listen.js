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

/** A port for a program that cannot be told to pick its own. */
export async function freePort() {
  const { port, close } = await listen(() => {});
  await close();
  return port;
}
