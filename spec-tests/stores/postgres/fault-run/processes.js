import { connect, createServer } from 'node:net';
import { afterwards, serve } from '../../../support/fixtures.js';
import { startProcess } from '../../../support/processes.js';

const SERVER = 'spec-tests/stores/postgres/fault-run/server.js';

/** Two processes, one on each driver, behind one address. They log in as `web`, and nothing else does. */
export async function startProcesses(database) {
  await database.query(`
    create role web login;
    grant usage on schema headwater to web;
    grant execute on all routines in schema headwater to web`);

  const [running, started] = [[], []];
  async function restart(driver) {
    await running[driver]?.stop();
    const next = startProcess(process.execPath, [SERVER, JSON.stringify({ port: database.port, driver })]);
    started.push((running[driver] = next));
    next.port = Number((await next.printed(/port (\d+)\n/))[1]);
  }
  afterwards(() => Promise.all(running.map((each) => each.stop())));
  await Promise.all([restart(0), restart(1)]);

  let turn = 0;
  const { url } = await serve(
    createServer((client) => {
      const { port, child } = running[turn++ % 2];
      if (!port || child.signalCode) return client.destroy();
      const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
      client.on('error', () => {}).on('close', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    }),
  );
  return {
    url,
    restart,
    output: () => started.map(({ output }) => output).join(''),
    /** What each process printed that has exited with no kill. */
    crashes: () => started.filter(({ child }) => child.exitCode !== null).map(({ output }) => output),
  };
}
