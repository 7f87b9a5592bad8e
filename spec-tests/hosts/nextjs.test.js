import { streamEvents } from 'headwater-sse';
import { testAuthorizing } from '../frameworks/authorizing.js';
import { drain } from '../suite/assert.js';
import { createLog } from '../suite/context.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, connect, serve } from '../support/fixtures.js';
import { nginx, startNginx } from '../support/nginx.js';
import { useChromium } from '../support/pages.js';
import { launchPostgres, postgres15 } from '../support/postgres-servers.js';
import { redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { nextApp, RECHECK_BY_QUERY } from './nextjs-app.js';
import { BUILD_TIMEOUT, filesIn, NODE, PACKAGES, sectionOf, useProject } from './project.js';
import { publish, stall, subscribe, testRecipe, testShutdown, untilSubscribers, withProbe } from './suite.js';

/** 128 and the signal's number, which is how Next.js exits at SIGTERM. */
const TERMINATED = 143;

const files = { ...withProbe(filesIn(sectionOf('docs/nextjs.md'))), ...nextApp };
files['lib/streams.ts'] += RECHECK_BY_QUERY;
const project = useProject(files);
const next = (...args) => [NODE, `${PACKAGES}/next/dist/bin/next`, ...args];

/** The app's database and model. They are outside its process, so that they outlast it and a test can pace them. */
let backend;
beforeEach(async () => {
  const notes = [];
  const sessions = new Map();
  const answers = createLog();
  const { url } = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://backend');
    if (pathname === '/model') return answers.add(response);
    if (pathname === '/session') return response.end(sessions.get(searchParams.get('user')));
    if (pathname === '/save') notes.push({ id: notes.length + 1, text: searchParams.get('text') });
    else await backend.beforeLoad?.();
    response.end(JSON.stringify(notes));
  });
  backend = { url, sessions, answer: () => answers.nth(1) };
});

async function start({ command = 'start', port, env } = {}) {
  const server = await project.start(() => next(command, '--hostname', '127.0.0.1'), {
    port,
    env: { BACKEND: backend.url, ...env },
  });
  // It listens before it has set up its signal handlers and run instrumentation.ts.
  await (await fetch(`${server.url}/about`)).text();
  return Object.assign(server, { publishPath: '/publish' });
}

const disconnect = ({ url }, user) => publish({ url, publishPath: '/disconnect' }, `session:${user}`);

// This type-checks the recipe too.
beforeAll(() => project.run(next('build')), BUILD_TIMEOUT);

testRecipe(start);
testShutdown(start, TERMINATED);

testAuthorizing(async () => {
  const server = await start();
  return {
    server,
    setSession: async (user, state) => backend.sessions.set(user, state),
    disconnect: (user) => disconnect(server, user),
    publish: (data) => publish(server, data),
  };
});

describeWith({ 'PostgreSQL 15': postgres15 }, 'on PostgreSQL', () => {
  test("a transaction that deletes a session and disconnects it ends only that user's stream", async () => {
    const database = await launchPostgres();
    afterwards(database.stop);
    await database.psql('-c', "create table sessions as select unnest(array['ann', 'bob']) as id");
    const server = await start({
      env: { DATABASE_URL: `postgres://postgres@127.0.0.1:${database.port}/postgres` },
    });
    const [ann, bob] = ['ann', 'bob'].map((user) =>
      connect(`${server.url}/events?recheck=0`, { headers: { Cookie: `user=${user}` }, retry: 10 }),
    );
    await Promise.all([ann.until('open'), bob.until('open')]);
    await publish(server, 'one');
    await ann.untilData('one');

    await database.psql(
      '-c',
      `begin;
      delete from sessions where id = 'ann';
      select headwater.disconnect('session:ann');
      commit;`,
    );
    expect((await ann.until('error', 2)).error.status).toBe(401);
    await publish(server, 'two');
    await bob.untilData('two');
    expect(ann.lines).toEqual(['open', 'message:one', 'error:CONNECTING', 'error:CLOSED']);
    expect(bob.lines).toEqual(['open', 'message:one', 'message:two']);
  });
});

describeWith({ Chromium: chromiumPath }, 'in a browser', () => {
  const newProfile = useChromium();
  const newPage = async () => (await newProfile()).newPage();

  async function expectNotes(page, notes) {
    await page.getByRole('listitem').getByText(notes.at(-1), { exact: true }).waitFor();
    expect(await page.getByRole('listitem').allTextContents()).toEqual(notes);
  }

  async function open(server) {
    const page = await newPage();
    // The stream shows that the page has hydrated.
    await Promise.all([page.waitForResponse('**/events'), page.goto(server.url)]);
    return page;
  }

  async function add(page, text) {
    await page.getByLabel('Note').fill(text);
    const answered = page.waitForResponse((response) => response.request().headers()['next-action']);
    await page.getByRole('button', { name: 'Add' }).click();
    await answered;
    // React empties the form once the action is over.
    await page.waitForFunction(() => !document.querySelector('[name=text]').value);
  }

  test("a server action's event reaches every page", async () => {
    const server = await start();
    const [writer, reader] = [await open(server), await open(server)];
    await add(writer, '<b>one</b>');
    for (const page of [writer, reader]) await expectNotes(page, ['<b>one</b>']);
  });

  test('a log-out clears the notes from the page', async () => {
    const server = await start();
    const page = await open(server);
    await add(page, 'private');
    await expectNotes(page, ['private']);
    backend.sessions.set('guest', 'ended');
    await disconnect(server, 'guest');
    await page.waitForURL('**/login');
    expect(await page.content()).not.toContain('private');
  });

  test('a page has each note once, whether it came before, during or after the snapshot', async () => {
    const server = await start();
    const writer = await open(server);
    await add(writer, 'before');
    backend.beforeLoad = () => ((backend.beforeLoad = undefined), add(writer, 'during'));

    const reader = await newPage();
    const heldStream = new Promise((resolve) => reader.route('**/events', resolve));
    const html = await (await reader.goto(server.url)).text();
    expect(html).toContain('<li>before</li><li>during</li>');
    await add(writer, 'after');
    await (await heldStream).continue();
    await add(writer, 'live');
    await expectNotes(reader, ['before', 'during', 'after', 'live']);
  });

  test('Back restores an old snapshot, and the stream brings it up to date', async () => {
    const server = await start();
    const [writer, reader] = [await open(server), await open(server)];
    await add(writer, 'seen');
    await reader.getByRole('link', { name: 'About' }).click();
    await reader.getByText('About this app').waitFor();
    await add(writer, 'while away');
    await reader.goBack();
    await expectNotes(reader, ['seen', 'while away']);
  });

  test('after a restart that loses the history, the page renders a new snapshot and goes on', async () => {
    const server = await start();
    const page = await open(server);
    await server.stop();
    await fetch(`${backend.url}/save?text=unheard`);
    await start({ port: server.port });
    await expectNotes(page, ['unheard']);
    await add(page, 'live');
    await expectNotes(page, ['unheard', 'live']);
  });

  test(
    'in next dev, a stream that is open gets what is published after a hot reload',
    async () => {
      // The dev server asks the registry whether there is a newer Next.js.
      const registry = await serve((_, response) => response.writeHead(404).end());
      const server = await start({ command: 'dev', env: { npm_config_registry: registry.url } });
      const page = await newPage();
      page.setDefaultTimeout(120_000);
      await Promise.all([page.waitForResponse('**/events'), page.goto(server.url)]);
      const { until } = await subscribe(server);
      await add(page, 'one');
      await expectNotes(page, ['one']);

      const edits = {
        'lib/app.ts': ['save?text=', 'save?text=edited+'],
        'app/page.tsx': ['<button>', '<p>Reloaded</p><button>'],
      };
      for (const [name, edit] of Object.entries(edits)) {
        project.write(name, files[name].replace(...edit));
        afterwards(() => project.write(name, files[name]));
      }
      await page.getByText('Reloaded').waitFor();
      await add(page, 'two');
      await expectNotes(page, ['one', 'edited two']);
      expect(await until(/edited two/)).not.toContain('channel.gap');
    },
    BUILD_TIMEOUT,
  );
});

describeWith({ 'redis-server': redisServer }, 'an answer that is running at SIGTERM', () => {
  const read = ({ url }, options) => streamEvents(`${url}/answers/1`, { endMarker: '[DONE]', ...options });
  const tokens = (...list) => list.map((token) => JSON.stringify({ token }));

  test.each(['stays', 'has left'])(
    'finishes while its reader %s, and the next process serves it',
    async (reader) => {
      const env = { REDIS_URL: `redis://127.0.0.1:${(await startRedis()).port}` };
      const server = await start({ env });
      const feed = await subscribe(server);
      const events = read(server, { method: 'POST', body: 'prompt', headers: { Connection: 'close' } });
      const first = events.next();
      const model = await backend.answer();
      model.write('before');
      await first;
      if (reader === 'has left') await events.return();

      const logged = server.output;
      server.child.kill('SIGTERM');
      await feed.toEnd();
      // A process that did not wait for the answer would be gone long before the next has started.
      const successor = await start({ env });
      expect(server.child.exitCode).toBe(null);
      model.end('after');

      if (reader === 'stays') expect(await drain(events)).toEqual({ data: tokens('after') });
      expect([await server.exited, server.output]).toEqual([TERMINATED, logged]);
      expect(await drain(read(successor))).toEqual({ data: tokens('before', 'after') });
    },
  );
});

test('DELETE cancels an answer', async () => {
  const { url } = await start();
  const reading = drain(
    streamEvents(`${url}/answers/1`, { method: 'POST', body: 'prompt', reconnect: true }),
  );
  await backend.answer();
  await fetch(`${url}/answers/1`, { method: 'DELETE' });
  expect((await reading).error).toMatchObject({ status: 410, body: '{"state":"cancelled"}' });
});

test('fail() breaks the response and logs nothing, and an exception is logged once', async () => {
  const server = await start();
  for (const how of ['fail', 'report', 'throw']) {
    const outcome = await drain(streamEvents(`${server.url}/broken?${how}`));
    expect(outcome).toMatchObject({ data: ['sent'], error: { kind: 'network' } });
  }
  const [before] = await server.printed(/^[^]*?(?=failed to pipe response[^]*thrown for \?throw)/);
  expect(before).toContain('onError: thrown for ?report');
  expect(server.output.split('failed to pipe response').at(1)).toContain('?throw');
});

describeWith({ nginx }, 'behind nginx', () => {
  test("a client that has stopped reading is unsubscribed, and nginx's send_timeout closes its socket", async () => {
    const server = await start();
    const proxy = await startNginx({ server: `send_timeout 5s; location / { proxy_pass ${server.url}; }` });
    await stall(server, proxy);
    await untilSubscribers(server, 0);
    // Next.js exits only when it has no socket left.
    server.child.kill('SIGTERM');
    expect(await server.exited).toBe(TERMINATED);
    expect(server.output).not.toContain('failed to pipe');
  });
});
