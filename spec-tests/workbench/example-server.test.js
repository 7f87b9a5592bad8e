import { startExampleServer } from '../support/example-server.js';
import { afterwards, connect } from '../support/fixtures.js';
import { startProcess } from '../support/processes.js';

test("/events streams the machine's figures, and resumes by id", async () => {
  const url = `${await startExampleServer()}/events`;
  const { until } = connect(url);
  const [first, second] = await Promise.all([until('message'), until('message', 2)]);
  const { cpu, memory } = JSON.parse(first.data);
  expect([cpu >= 0 && cpu <= 100, memory > 0 && memory <= 100]).toEqual([true, true]);

  const resumed = await connect(url, { lastEventId: first.lastEventId }).until('message');
  expect([resumed.lastEventId, resumed.data]).toEqual([second.lastEventId, second.data]);
});

test('the Node client prints the feed', async () => {
  const env = { PORT: new URL(await startExampleServer()).port };
  const client = startProcess(process.execPath, ['example-server/client.js'], { env });
  afterwards(client.stop);
  expect((await client.printed(/.*\n/))[0]).toMatch(/CPU [\d.]+% +memory [\d.]+%/);
});
