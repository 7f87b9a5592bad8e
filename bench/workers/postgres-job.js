import { createAdapter } from '@socket.io/postgres-adapter';
import { Server } from 'socket.io';
import { PostgresStore } from '../../dist/node/entries/postgres.js';
import { createEventResponse, Hub } from '../../dist/node/entries/server.js';
import { drivers } from '../../spec-tests/stores/postgres/drivers.js';
import { job } from './job.js';

export const driver = drivers.find(({ name }) => name === job.driver);
export const pool = driver.connect(job, { max: 10 });
export const hub = new Hub({ store: new PostgresStore(pool) });

/** Subscribes with no socket. Resolves once it is live. */
export const follow = (name, onText = () => {}) =>
  new Promise((resolve) => {
    const use = (stream) => resolve(hub.subscribe(stream, [name]));
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), use, { heartbeat: 0 });
    void body.pipeTo(new WritableStream({ write: (bytes) => onText(Buffer.from(bytes).toString()) }));
  });

/** `emit` is what `io.to(room).emit()` calls, and resolves when the adapter's query has. */
export function startSocketIo(server) {
  const errorHandler = (error) => Promise.reject(error);
  const io = new Server(server, { adapter: createAdapter(pool, { errorHandler, cleanupInterval: 1e9 }) });
  const emit = (room, data) =>
    io.sockets.adapter.broadcast(
      { type: 2, data: ['message', data] },
      { rooms: new Set([room]), except: new Set() },
    );
  return { io, emit };
}
