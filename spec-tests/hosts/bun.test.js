import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { request } from 'node:http';
import { controlsOf, SIGNED_IN_APP, testAuthorizing } from '../frameworks/authorizing.js';
import { openRaw } from '../support/streams.js';
import { BUILD_TIMEOUT, filesIn, PACKAGES, sectionOf, useProject } from './project.js';
import { stall, testRecipe, testShutdown, withProbe } from './suite.js';

const ON_NODE_HTTP = `
  import { once } from 'node:events';
  import { createServer } from 'node:http';
  import { text } from 'node:stream/consumers';
  import { createEventStream } from 'headwater-sse/server';

  const handle = async (request, response) => {
    if (request.method === 'POST') await text(request);
    console.log('received');
    if (request.url === '/late') await once(request.socket, 'close');
    const stream = createEventStream(request, response, { heartbeat: request.method === 'POST' ? 10 : 0 });
    if (!stream.closed) await once(stream.signal, 'abort');
    console.log('closed:', stream.signal.reason.kind);
  };
  createServer(handle).listen('unix.sock', () => createServer(handle).listen(process.env.PORT, '127.0.0.1'));`;

const project = useProject({
  ...withProbe(filesIn(sectionOf('docs/hosts.md', 'Bun'))),
  'node-http.js': ON_NODE_HTTP,
  'respond.js': `${SIGNED_IN_APP}
    Bun.serve({
      hostname: '127.0.0.1',
      fetch: (request) => current.run(request.url, () => hub.respond(request, authorize, options())),
    });`,
  'serve.js': `${SIGNED_IN_APP}
    import { createServer } from 'node:http';
    createServer((request, response) =>
      current.run(request.url, () => hub.serve(request, response, authorize, options())),
    ).listen(process.env.PORT, '127.0.0.1');`,
  'tsconfig.json': {
    compilerOptions: { module: 'preserve', strict: true, skipLibCheck: true, types: ['bun'] },
    files: ['server.ts'],
  },
});

test('the recipe type-checks', () => project.typeCheck(), BUILD_TIMEOUT);

describe.each([
  ['1.3', 'bun-1.3'],
  ['1.5', '@oven/bun-linux-x64'],
])('on Bun %s', (version, name) => {
  const bun = `${PACKAGES}/${name}/bin/bun`;
  const start = (file, env) => project.start(() => [bun, '--no-install', file], { env });

  beforeAll(() => project.run([bun, 'build', '--production', '--target=bun', '--outdir=build', 'server.ts']));

  const startRecipe = () => start('build/server.js', { NODE_ENV: 'production' });
  testRecipe(startRecipe, { hasBackPressure: version !== '1.3' });
  testShutdown(startRecipe);

  test('it exits on SIGTERM although a client has stopped reading', async () => {
    const server = await startRecipe();
    await stall(server);
    server.child.kill('SIGTERM');
    expect(await server.exited).toBe(0);
  });

  describe.each([
    ['Bun.serve', 'respond.js'],
    ['node:http', 'serve.js'],
  ])('a signed-in app on %s', (host, file) => {
    // Bun 1.3 ends a Response whole if its body fails at once. A standard client retries after that too.
    const canBreakOff = version !== '1.3' || host !== 'Bun.serve';
    testAuthorizing(async () => controlsOf(await start(file, { NODE_ENV: 'production' })), { canBreakOff });
  });

  describe('with node:http', () => {
    beforeEach(() => rmSync(`${project.path()}/unix.sock`, { force: true }));

    test.each([
      ['a GET', 'GET', '/'],
      ['a POST whose body was read', 'POST', '/'],
      ['a stream that has yet to be created', 'GET', '/late'],
    ])('the client of %s is noticed when it leaves', async (_, method, path) => {
      const server = await start('node-http.js');
      const client = request(server.url + path, { method, agent: false }).on('error', () => {});
      client.end(method === 'POST' ? 'prompt' : undefined);
      await (path === '/' ? once(client, 'response') : server.printed(/received/));
      expect(server.output).not.toContain('closed');
      client.destroy();
      expect((await server.printed(/closed: (\w+)/))[1]).toBe('network');
    });

    test('a client on a Unix socket, which has no address, is not taken for gone', async () => {
      const server = await start('node-http.js');
      const socketPath = `${project.path()}/unix.sock`;
      await (await openRaw(server.url, { socketPath, method: 'POST' })).until(/(:\n\n){5}/);
      expect(server.output).not.toContain('closed');
    });
  });
});
