import { createClient } from 'redis';
import ts from 'typescript';
import { createLog } from '../suite/context.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { headwaterRedis, headwaterServer } from '../support/modules.js';
import { nginx, startNginx } from '../support/nginx.js';
import { startProcess } from '../support/processes.js';
import { redisServer } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';
import { appFiles, createApp, serveWith } from '../support/signed-in-app.js';
import { useConsumer } from './consumer.js';
import { samplesOf } from './samples.js';

const consumer = useConsumer();
beforeAll(() => consumer.link('zod'));

/** Runs a sample in a process of its own, after the definitions of what it leaves to the reader. */
function start(placeholders, sample) {
  const show = `const show = (value) => console.log('shown', value);`;
  const { outputText } = ts.transpileModule(show + placeholders + sample, {
    compilerOptions: { target: 'es2022', module: 'preserve' },
  });
  const running = startProcess(process.execPath, ['--input-type=module', '--eval', outputText], {
    cwd: consumer.path,
  });
  afterwards(running.stop);
  return running;
}

describeWith({ nginx, 'redis-server': redisServer }, 'the production set-up', () => {
  // Only the long waits are shortened.
  const client = appFiles['client.ts'].replace('heartbeatTimeout: 35000', 'heartbeatTimeout: 1500');

  async function setUp() {
    const [app, port] = await Promise.all([
      createApp([serveWith({ heartbeat: 200, recheck: 500 })]),
      freePort(),
    ]);
    const verdicts = createLog();
    // A token is its time of expiry.
    app.database.findSession = (header) => {
      const expiresAt = Number(header.slice('Bearer '.length));
      verdicts.add(expiresAt > Date.now() ? 'accepted' : 'rejected');
      if (expiresAt > Date.now()) return { id: 'mine', userId: 'me' };
    };
    const proxy = await startNginx({ server: `location / { proxy_pass http://127.0.0.1:${port}; }` });
    const network = await startRelay(Number(new URL(proxy).port));
    const read = (getToken) =>
      start(
        `const url = '${network.url}/events'; const getToken = ${getToken}, clearData = () => show('nothing');`,
        client,
      );
    return { ...app, deploy: () => app.deploy(port), verdicts, network, read };
  }

  test('loses nothing through an expired token, a deploy and a silent connection', async () => {
    const { redisUrl, deploy, verdicts, network, read } = await setUp();
    const redis = await createClient({ url: redisUrl }).connect();
    afterwards(() => redis.destroy());
    const hub = new headwaterServer.Hub({ store: new headwaterRedis.RedisStore(redis) });
    const notify = (channel, data) => hub.publish(channel, { type: 'notice', data });
    const through = (pattern) =>
      new Promise((resolve) => (network.onDown = (bytes) => void (pattern.test(bytes) && resolve())));

    const first = await deploy();
    const isLive = through(/^id: /m);
    // The first token is soon out of date, and the second is already.
    const reader = read('((lives) => async () => Date.now() + (lives.shift() ?? 6e5))([2000, -1])');
    await isLive;
    // The recheck of the first token, and then the request with the second.
    await verdicts.nth(2, (verdict) => verdict === 'rejected');
    await notify('user:me', 'token');
    await reader.printed(/shown token/);

    const isDown = through(/502 Bad Gateway/);
    first.child.kill('SIGTERM');
    expect(await first.exited).toBe(0);
    await notify('announcements', 'deploy');
    await isDown;
    await deploy();
    await reader.printed(/shown deploy/);

    const silenced = new Set(network.sockets);
    network.onDown = (_, socket) => !silenced.has(socket);
    await notify('user:other', 'private');
    await notify('user:me', 'silence');
    await reader.printed(/shown silence/);
    expect(reader.output).toBe('shown token\nshown deploy\nshown silence\n');
  });

  test('stops when three tokens in a row are rejected', async () => {
    const { deploy, verdicts, read } = await setUp();
    await deploy();
    const reader = read('async () => 0');
    await reader.exited;
    expect([reader.output, verdicts.entries]).toEqual([
      'shown nothing\nshown Disconnected. Sign in again.\n',
      ['rejected', 'rejected', 'rejected'],
    ]);
  });
});

test('the schema sample passes good data, and throws a format error for bad', async () => {
  const { url } = await serve((_, response) =>
    openStream(response).end('data: {"token":"a"}\n\ndata: {"token":1}\n\n'),
  );
  const sample = start(`const url = '${url}';`, samplesOf('docs/streams.md', 'ts').at(-1));
  await sample.printed(/shown a\n[^]*kind: 'format'[^]*ZodError/);
  expect(await sample.exited).toBe(1);
});
