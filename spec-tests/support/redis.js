import { createClient } from 'redis';
import { afterwards } from './fixtures.js';
import { freePort } from './listen.js';
import { findProgram, startProcess, temporaryFolder } from './processes.js';

export const redisServer = findProgram('redis-server');

/** Runs Redis for the current test. `restart()` kills it, so it comes back as of its last SAVE. */
export async function startRedis() {
  const folder = temporaryFolder();
  const port = await freePort();
  let running;
  async function start() {
    running = startProcess(redisServer, [
      '--bind',
      '127.0.0.1',
      '--port',
      port,
      '--save',
      '',
      '--dir',
      folder.path,
    ]);
    await running.printed(/Ready to accept/);
  }
  afterwards(() => running.stop().then(folder.remove));
  await start();
  return { port, restart: () => running.stop().then(start) };
}

export async function connectRedis({ port }) {
  const client = createClient({ socket: { host: '127.0.0.1', port, reconnectStrategy: 20 } });
  afterwards(() => client.isOpen && client.destroy());
  return client.on('error', () => {}).connect();
}
