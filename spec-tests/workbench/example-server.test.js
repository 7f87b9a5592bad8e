import { connectListener, streamEvents } from 'headwater-sse';
import { runExampleServer, startExampleServer } from '../support/example-server.js';
import { afterwards, connect, range } from '../support/fixtures.js';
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

test("a task's progress goes to the visitor who asked, and is replayed after a reconnection", async () => {
  const origin = await startExampleServer();
  async function newVisitor() {
    const response = await fetch(`${origin}/my-events`);
    await response.body.cancel();
    return { Cookie: response.headers.get('Set-Cookie').split(';')[0] };
  }
  const listen = (path, options) => connect(origin + path, options, 'task.progress');
  const progressOf = (client) =>
    client.messages().flatMap(({ type, data }) => (type === 'task.progress' ? JSON.parse(data) : []));

  const headers = await newVisitor();
  const asker = listen('/my-events', { headers });
  const others = [
    listen('/my-events', { headers: await newVisitor() }),
    listen('/my-events'),
    listen('/events'),
  ];
  const [{ lastEventId }] = await Promise.all([asker, ...others].map(({ until }) => until('message')));

  const listener = await connectListener('test', origin, { headers });
  afterwards(() => listener.disconnect());
  expect(await listener.submitTask('primes')).toEqual({ primes: 148_933 });
  const finished = Date.now();

  for (const client of [asker, listen('/my-events', { headers, lastEventId })]) {
    await client.until('task.progress', 20);
    expect(progressOf(client)).toEqual(
      range(20).map((step) => ({ taskId: 'primes', done: (step + 1) / 20 })),
    );
  }
  for (const client of others) {
    // A later reading shows that all that was sent during the task has arrived.
    for (let count = 1; JSON.parse((await client.until('message', count)).data).time <= finished;) count++;
    expect(progressOf(client)).toEqual([]);
  }
});

const post = (url, prompt) =>
  streamEvents(url, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ prompt }),
    format: 'json',
    endMarker: '[DONE]',
  });

test.each(['/tokens', '/answers/1'])(
  'POST %s refuses a blank prompt, and gives back any other',
  async (path) => {
    const url = (await startExampleServer()) + path;
    await expect(post(url, ' ').next()).rejects.toMatchObject({ status: 400 });
    const tokens = [];
    for await (const { data } of post(url, 'One at a time')) tokens.push(data.token);
    expect(tokens).toEqual(['One ', 'at ', 'a ', 'time']);
  },
);

test('an answer at /tokens stops when its client leaves', async () => {
  const server = await runExampleServer();
  const events = post(`${server.origin}/tokens`, 'word '.repeat(1000));
  await events.next();
  await events.return();
  expect(Number((await server.printed(/stopped after (\d+)/))[1])).toBeLessThan(1000);
});

test("a visitor's token is a JSON string that opens the feed, and a fault answers 204", async () => {
  const base = `${await startExampleServer()}/visitors/one`;
  const token = await (await fetch(`${base}/token`)).json();
  await connect(`${base}/events?token=${token}`).until('message');
  for (const fault of ['drop', 'silence', 'outage', 'expiry'])
    expect((await fetch(`${base}/${fault}`, { method: 'POST' })).status).toBe(204);
});
