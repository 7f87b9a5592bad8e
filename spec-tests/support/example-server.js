import { afterwards } from './fixtures.js';
import { startProcess } from './processes.js';

/** Runs the built example server for the current test. Gives its process, with its `origin`. */
export async function runExampleServer(port = 0) {
  const server = startProcess(process.execPath, ['example-server/dist/main.js'], { env: { PORT: port } });
  afterwards(server.stop);
  return Object.assign(server, { origin: (await server.printed(/(http:\S+)\/\n/))[1] });
}

/** The same, but gives only the origin. */
export const startExampleServer = async () => (await runExampleServer()).origin;
