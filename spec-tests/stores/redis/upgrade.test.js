import { resolve } from 'node:path';
import { LISTED_FAULTS } from '../model/listed-faults.js';
import { Violation } from '../model/oracle.js';
import { planOf } from '../model/plan.js';
import { Run } from '../model/run.js';
import { redisWorld } from '../redis-suite/world.js';
import { GAP } from '../suite/readers.js';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { startScript } from '../../support/processes.js';
import { redisServer, startRedis, useRedis } from '../../support/redis.js';
import { useRelease } from '../../support/release.js';
import { describeWith } from '../../support/requirements.js';

/** An app that either release can run. `POST /<object>/<method>` calls that method with the body's values. */
const appOf = (clientName, port) => `
  import { createServer } from 'node:http';
  import { json } from 'node:stream/consumers';
  import { RedisStore } from 'headwater-sse/redis';
  import * as library from 'headwater-sse/server';
  import { createRequire } from 'node:module';
  const { createClient, Redis } = createRequire(${JSON.stringify(resolve('spec-tests/stores/redis/package.json'))})('${clientName}');
  const { Channel, createEventStream, Hub, ListenerRegistry, ResumableStreams } = library;
  const url = 'redis://127.0.0.1:${port}';
  const store = new RedisStore(Redis ? new Redis(url) : await createClient({ url }).connect());
  const objects = {
    channel: new Channel({ store, name: 'a {b}', history: 5000 }),
    registry: new ListenerRegistry({ store, announceChanges: true }),
    hub: Hub && new Hub({ store }),
    answers: ResumableStreams && new ResumableStreams({ store }),
  };
  const server = createServer(async (request, response) => {
    const [, name, method] = request.url.split('/');
    if (request.method === 'POST') response.end(JSON.stringify(await objects[name][method](...(await json(request))) ?? null));
    else if (name === 'hub') await objects.hub.subscribe(createEventStream(request, response), ['a', 'b']);
    else if (name === 'answers') await objects.answers.serve(request, response, 'k', async function* (signal) {
      yield { data: 'first' };
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    });
    else if (name === 'channel') await objects.channel.subscribe(createEventStream(request, response));
    else await objects.registry.registerListener(decodeURIComponent(method), createEventStream(request, response));
  }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

const RELEASES = [
  ['0.1.0', '1b9c413'],
  ['0.2.0', '700717e'],
];

describeWith({ 'redis-server': redisServer }, 'beside a process', () =>
  describe.each(RELEASES)('of release %s', testBeside),
);

function testBeside(version, commit) {
  const released = useRelease(commit);

  async function startApp(cwd, clientName, redis) {
    const script = startScript(appOf(clientName, redis.port), [], { cwd });
    afterwards(script.stop);
    const url = `http://127.0.0.1:${(await script.printed(/port (\d+)\n/))[1]}`;
    const call = async (path, ...values) =>
      (await fetch(`${url}/${path}`, { method: 'POST', body: JSON.stringify(values) })).json();
    return {
      url,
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

    // Release 0.1.0 reads only when a message tells it to, so whatever reaches it came at once.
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

    if (version === '0.1.0') return;

    const sides = [
      ['old', 0, 1],
      ['new', 1, 0],
    ];

    test.each(sides)(
      "a hub's client moves from the %s one to the other, with a delete between",
      async (_, own, other) => {
        const [here, there] = [apps[own], apps[other]];
        const first = connect(
          `${here.url}/hub`,
          { lastEventId: await there.call('hub/position', ['a', 'b']) },
          GAP,
        );
        await there.call('hub/publish', 'a', { data: 'a1' });
        await first.untilData('a1');
        await there.call('hub/delete', 'b');
        await first.until(GAP);
        await there.call('hub/publish', 'b', { data: 'b1' });
        await first.untilData('b1');
        first.source.close();
        for (const data of ['a2', 'b2']) await here.call('hub/publish', data[0], { data });
        const second = connect(`${there.url}/hub`, { lastEventId: first.source.lastEventId }, GAP);
        await second.untilData('b2');
        expect([first.data().length, second.data()]).toEqual([3, ['a2', 'b2']]);
      },
    );

    test("a disconnect ends the new one's streams before the old one's next event, and the old one ignores it", async () => {
      const lastEventId = await apps[1].call('hub/position', ['a', 'b']);
      const [old, current] = apps.map(({ url }) =>
        connect(`${url}/hub`, { lastEventId, reconnect: false }, GAP),
      );
      await apps[0].call('hub/publish', 'a', { data: 'before' });
      await Promise.all([old, current].map(({ untilData }) => untilData('before')));
      await apps[1].call('hub/disconnect', 'a');
      await apps[0].call('hub/publish', 'a', { data: 'after' });
      await Promise.all([old.untilData('after'), current.until('error')]);
      expect([old.data(), current.data()]).toEqual([['before', 'after'], ['before']]);

      // What a delete leaves of the disconnect is no history to the old one.
      await apps[1].call('hub/disconnect', 'c');
      await apps[1].call('hub/delete', 'c');
      expect(await apps[0].call('hub/publish', 'c', { data: 'new' })).toMatch(/^1-/);
    });

    test.each(sides)(
      'an answer that the %s one produces is read and cancelled in the other',
      async (_, own, other) => {
        await connect(`${apps[own].url}/answers`, { reconnect: false }).untilData('first');
        const reader = connect(`${apps[other].url}/answers`, { reconnect: false });
        await reader.untilData('first');
        expect(await apps[other].call('answers/cancel', 'k')).toBe(true);
        await reader.until('error');
        expect([reader.source.lastEventId, await apps[own].call('answers/state', 'k')]).toEqual([
          expect.stringMatching(/^2-.*e2$/),
          'cancelled',
        ]);
      },
    );
  });

  if (version === '0.1.0') return;

  describe('the model test finds that this release breaks the promise', () => {
    const server = useRedis();
    const halves = {
      title: 'two names differ in half of a surrogate pair',
      face: 'Channel',
      settings: { names: ['a\ud800', 'a\udc00'] },
      steps: [['subscribe', 0, ['a\ud800']], ['settle'], ['publish', 0, 'a\udc00']],
      violation: /another channel/,
    };

    test.each(['Channel', 'Hub'])('in random runs of a %s in memory', async (face) => {
      const world = { join: () => ({ stop() {} }) };
      const runs = range(12).map((seed) => {
        const { settings, steps } = planOf(seed, { hasStarts: false });
        return new Run({ library: released.load('server'), world, face, ...settings }).play(steps);
      });
      const reasons = (await Promise.allSettled(runs)).map(({ reason }) => reason);
      expect(reasons.some((reason) => reason instanceof Violation)).toBe(true);
    });

    test.each([...LISTED_FAULTS, halves])('when $title', async ({ face, settings, steps, violation }) => {
      const [library, { RedisStore }] = ['server', 'redis'].map(released.load);
      const world = { isShared: true, ...redisWorld(server, RedisStore) };
      await expect(new Run({ library, world, face, ...settings }).play(steps)).rejects.toThrow(violation);
    });
  });
}
