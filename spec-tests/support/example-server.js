import { afterwards } from './fixtures.js';
import { startProcess } from './processes.js';

/** Runs the built example server for the current test. Gives its origin. */
export async function startExampleServer() {
  const server = startProcess(process.execPath, ['example-server/dist/main.js'], { env: { PORT: '0' } });
  afterwards(server.stop);
  return (await server.printed(/(http:\S+)\/\n/))[1];
}
