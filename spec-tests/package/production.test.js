import { createClient } from 'redis';
import ts from 'typescript';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { headwaterRedis, headwaterServer } from '../support/modules.js';
import { nginx, startNginx } from '../support/nginx.js';
import { startProcess, untilListening } from '../support/processes.js';
import { redisServer, startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';
import { useConsumer } from './consumer.js';
import { samplesOf } from './samples.js';

const consumer = useConsumer();
beforeAll(() => ['express', 'redis', 'zod'].forEach((name) => consumer.link(name)));

/** Runs a sample in a process of its own, after the definitions of what it leaves to the reader. */
function start(placeholders, sample, env) {
  const show = `const show = (value) => console.log('shown', value);`;
  const { outputText } = ts.transpileModule(show + placeholders + sample, {
    compilerOptions: { target: 'es2022', module: 'preserve' },
  });
  const running = startProcess(process.execPath, ['--input-type=module', '--eval', outputText], {
    cwd: consumer.path,
    env,
  });
  afterwards(running.stop);
  return running;
}

describeWith({ nginx, 'redis-server': redisServer }, 'the production set-up', () => {
  // A token is its time of expiry. Only the two long waits are shortened.
  const [server, client] = samplesOf('docs/deployment.md', 'ts').map((code) =>
    code
      .replace('heartbeat: 15000', 'heartbeat: 200')
      .replace('heartbeatTimeout: 35000', 'heartbeatTimeout: 1500'),
  );
  const VERIFY = `function verifyToken(header) {
    const expiresAt = Number(header.slice('Bearer '.length));
    console.log(expiresAt > Date.now() ? 'accepted' : 'rejected');
    return expiresAt > Date.now() && { userId: 'me', expiresAt };
  }`;

  async function setUp() {
    const [redis, port] = await Promise.all([startRedis(), freePort()]);
    const env = { REDIS_URL: `redis://127.0.0.1:${redis.port}`, PORT: port };
    async function deploy() {
      const running = start(VERIFY, server, env);
      await untilListening(port, running);
      return running;
    }
    const proxy = await startNginx({ server: `location / { proxy_pass http://127.0.0.1:${port}; }` });
    const network = await startRelay(Number(new URL(proxy).port));
    const read = (getToken) =>
      start(`const url = '${network.url}/events'; const getToken = ${getToken};`, client);
    return { env, deploy, network, read };
  }

  test('loses nothing through an expired token, a deploy and a silent connection', async () => {
    const { env, deploy, network, read } = await setUp();
    const redis = await createClient({ url: env.REDIS_URL }).connect();
    afterwards(() => redis.destroy());
    const hub = new headwaterServer.Hub({ store: new headwaterRedis.RedisStore(redis) });
    const through = (pattern) =>
      new Promise((resolve) => (network.onDown = (bytes) => void (pattern.test(bytes) && resolve())));

    const first = await deploy();
    const isLive = through(/^id: /m);
    // The first token is soon out of date, and the second is already.
    const reader = read('((lives) => async () => Date.now() + (lives.shift() ?? 6e5))([2000, -1])');
    await isLive;
    await first.printed(/rejected/);
    await hub.publish('user:me', { data: 'token' });
    await reader.printed(/shown token/);

    const isDown = through(/502 Bad Gateway/);
    first.child.kill('SIGTERM');
    expect(await first.exited).toBe(0);
    await hub.publish('announcements', { data: 'deploy' });
    await isDown;
    await deploy();
    await reader.printed(/shown deploy/);

    const silenced = new Set(network.sockets);
    network.onDown = (_, socket) => !silenced.has(socket);
    await hub.publish('user:other', { data: 'private' });
    await hub.publish('user:me', { data: 'silence' });
    await reader.printed(/shown silence/);
    expect(reader.output).toBe('shown token\nshown deploy\nshown silence\n');
  });

  test('stops when three tokens in a row are rejected', async () => {
    const { deploy, read } = await setUp();
    const running = await deploy();
    const reader = read('async () => 0');
    await reader.exited;
    await running.printed(/(rejected\n){3}/);
    expect([reader.output, running.output]).toEqual([
      'shown Disconnected. Sign in again.\n',
      'rejected\n'.repeat(3),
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
