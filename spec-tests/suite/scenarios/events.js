import { equal, matches, ok } from '../assert.js';
import { scope } from '../context.js';
import { extension, standard } from '../registry.js';

const ALL_THREE = { body: 'data: a\n\n', then: 'end' };

standard('events are Events that neither bubble nor can be cancelled', async (t) => {
  const { source, until } = await t.start(ALL_THREE);
  for (const type of ['open', 'message', 'error']) {
    const event = await until(type);
    ok(event instanceof Event, `${type} is an Event`);
    equal([event.bubbles, event.cancelable, event.target === source], [false, false, true]);
    equal('data' in event, type === 'message');
  }
});

standard('a message is a MessageEvent with its data, id and origin', async (t) => {
  const event = await (await t.start('id: 7\ndata: a\n\n')).until('message');
  ok(event instanceof MessageEvent, 'a MessageEvent');
  ok(event.constructor === MessageEvent, 'the constructor is MessageEvent');
  equal([event.data, event.lastEventId, event.origin, event.source], ['a', '7', t.origin, null]);
});

standard(
  'events are trusted',
  async (t) => {
    equal((await (await t.start('data: a\n\n')).until('message')).isTrusted, true);
  },
  'browser',
);

standard('a named event goes to its own listeners alone', async (t) => {
  const body = 'event: tick\ndata: 1\n\nevent: Tick\ndata: 2\n\nevent:\ndata: 3\n\n';
  const { lines, untilData } = await t.start(body, {}, 'tick');
  await untilData('3');
  equal(lines, ['open', 'tick:1', 'message:3']);
});

standard("a server's own error and open events are messages", async (t) => {
  const { source, lines, untilData } = await t.start('event: error\ndata: 1\n\nevent: open\ndata: 2\n\n');
  await untilData('2');
  equal(lines, ['open', 'error:1', 'open:2']);
  equal(source.readyState, 1);
});

standard('a listener that throws is reported, and stops nothing', async (t) => {
  const source = t.create((await t.serve('data: 1\n\ndata: 2\n\n')).url);
  source.addEventListener('message', (event) => {
    if (event.data === '1') throw new Error('from a listener');
  });
  const { data, untilData } = t.watch(source);
  matches((await t.nextUncaught()).message, /from a listener/);
  await untilData('2');
  equal(data(), ['1', '2']);
});

standard(
  'all microtasks run between two events',
  async (t) => {
    const { source, until } = await t.start({ body: 'data: 1\n\ndata: 2\n\ndata: 3\n\n', then: 'end' });
    const calls = [];
    source.onopen =
      source.onmessage =
      source.onerror =
        async (event) => {
          calls.push(event.data || event.type);
          for (let depth = 0; depth < 50; depth++) await null;
          calls.push('settled');
        };
    await until('error');
    equal(calls.slice(0, 8), ['open', 'settled', '1', 'settled', '2', 'settled', '3', 'settled']);
  },
  'promises',
);

standard(
  'a loop that awaits one event at a time loses none',
  async (t) => {
    const { source } = await t.start({ body: { repeat: 'data: x\n\n', times: 1000 }, then: 'end' });
    const next = () => new Promise((resolve) => (source.onmessage = source.onerror = resolve));
    let count = 0;
    while ((await next()).type === 'message') {
      source.onmessage = null;
      await null;
      count++;
    }
    equal(count, 1000);
  },
  'promises',
);

standard(
  'events arrive while the timers are replaced',
  async (t) => {
    const server = await t.serve('data: 1\n\n');
    const { untilData } = t.connect(server.url);
    await untilData('1');
    const { setTimeout } = scope;
    t.afterwards(() => (scope.setTimeout = setTimeout));
    const written = server.write('data: 2\n\n');
    scope.setTimeout = () => 0;
    equal((await untilData('2')).data, '2');
    scope.setTimeout = setTimeout;
    await written;
  },
  'browser promises',
);

extension('a flood does not starve timers', async (t) => {
  const source = t.create((await t.serve({ body: { repeat: 'data\n\n', times: 5000 } })).url);
  let count = 0;
  const countAtTimer = await new Promise((resolve) => {
    source.onmessage = () => {
      if (++count === 1) setTimeout(() => resolve(count));
      // A millisecond of work. The bundler would drop a loop that has no effect.
      const until = Date.now() + 1;
      while (Date.now() < until) source.busyUntil = until;
    };
  });
  ok(countAtTimer < 1000, `the timer fires early in the flood, and not after ${countAtTimer} events`);
});
