import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { GAP } from '../suite/readers.js';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { startScript, temporaryFolder } from '../../support/processes.js';
import { redisServer, startRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';

const RELEASED = '1b9c413';

/** An app that either release can run. `POST /<object>/<method>` calls that method with the body's values. */
const appOf = (clientName, port) => `
  import { createServer } from 'node:http';
  import { json } from 'node:stream/consumers';
  import { RedisStore } from 'headwater-sse/redis';
  import { Channel, createEventStream, ListenerRegistry } from 'headwater-sse/server';
  import { createRequire } from 'node:module';
  const { createClient, Redis } = createRequire(${JSON.stringify(resolve('spec-tests/stores/redis/package.json'))})('${clientName}');
  const url = 'redis://127.0.0.1:${port}';
  const store = new RedisStore(Redis ? new Redis(url) : await createClient({ url }).connect());
  const objects = {
    channel: new Channel({ store, name: 'a {b}', history: 5000 }),
    registry: new ListenerRegistry({ store, announceChanges: true }),
  };
  const server = createServer(async (request, response) => {
    const [, name, method] = request.url.split('/');
    if (request.method === 'POST') response.end(JSON.stringify(await objects[name][method](...(await json(request)))));
    else if (name === 'channel') await objects.channel.subscribe(createEventStream(request, response));
    else await objects.registry.registerListener(decodeURIComponent(method), createEventStream(request, response));
  }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

describeWith({ 'redis-server': redisServer }, 'beside a process of release 0.1.0', () => {
  let released;
  beforeAll(() => {
    released = temporaryFolder();
    const input = execFileSync('git', ['archive', RELEASED], { maxBuffer: 1e8 });
    execFileSync('tar', ['-x'], { cwd: released.path, input });
    symlinkSync(resolve('node_modules'), `${released.path}/node_modules`);
    execFileSync('npm', ['run', 'build'], { cwd: released.path });
  }, 300_000);
  afterAll(() => released.remove());

  async function startApp(cwd, clientName, redis) {
    const script = startScript(appOf(clientName, redis.port), [], { cwd });
    afterwards(script.stop);
    const url = `http://127.0.0.1:${(await script.printed(/port (\d+)\n/))[1]}`;
    const call = async (path, ...values) =>
      (await fetch(`${url}/${path}`, { method: 'POST', body: JSON.stringify(values) })).json();
    return {
      call,
      publish: (data) => call('channel/publish', { data }),
      read: (lastEventId) => connect(`${url}/channel`, { lastEventId }, GAP),
      listen: (id, lastEventId) =>
        connect(
          `${url}/registry/${encodeURIComponent(id)}`,
          { lastEventId, reconnect: false },
          GAP,
          'task.completed',
        ),
    };
  }

  describe.each(['redis6', 'ioredis6'])('a process on %s', (clientName) => {
    let apps;
    beforeEach(async () => {
      const redis = await startRedis();
      apps = await Promise.all([startApp(released.path, 'redis6', redis), startApp('.', clientName, redis)]);
    });

    test("loses nothing while both publish, and each resumes from the other's ids", async () => {
      const first = await apps[0].publish('first');
      const live = apps.map((app) => app.read(first));
      const ids = await Promise.all(range(200).map((number) => apps[number % 2].publish(number)));
      await Promise.all(live.map(({ until }) => until('message', 200)));
      const seen = live.map(({ messages }) =>
        messages().map(({ data, lastEventId }) => [Number(data), lastEventId]),
      );
      expect(seen[0]).toEqual(seen[1]);
      expect(new Map(seen[0])).toEqual(new Map(ids.entries()));

      for (const [index, app] of apps.entries()) {
        const at = seen[0].findIndex(([number]) => number % 2 !== index);
        const resumed = app.read(seen[0][at][1]);
        await resumed.until('message', 199 - at);
        expect(resumed.data()).toEqual(live[0].data().slice(at + 1));
      }
    });

    // The old release reads only when a message tells it to, so whatever reaches it came at once.
    test("hears the other's lone events, and is heard by it", async () => {
      const first = await apps[1].publish('first');
      const live = apps.map((app) => app.read(first));
      for (const number of range(4)) {
        await apps[number % 2].publish(number);
        await Promise.all(live.map(({ untilData }) => untilData(`${number}`)));
      }
      for (const { data } of live) expect(data()).toEqual([...'0123']);
    });

    test.each([
      ['old', 0, 1],
      ['new', 1, 0],
    ])('shares a listener that is connected to the %s one', async (_, own, other) => {
      const [here, there] = [apps[own], apps[other]];
      const id = await there.call('registry/makeId', 'a b é');
      await there.call('registry/notifyCompletion', id, 'early');
      const listener = here.listen(id);
      const { lastEventId } = await listener.until('task.completed');
      await there.call('registry/notifyCompletion', id, 'live');
      await listener.until('task.completed', 2);
      expect(listener.data().map((data) => JSON.parse(data).taskId)).toEqual(['early', 'live']);
      expect((await there.listen(id, lastEventId).until('task.completed')).data).toContain('live');

      expect(await there.call('registry/disconnectRegistrant', id)).toBe(true);
      await listener.until('error');
      expect(await here.call('registry/listRegistrants')).toEqual([]);
    });
  });
});
