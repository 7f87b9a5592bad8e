import { once } from 'node:events';
import { createLog } from '../../suite/context.js';
import { afterwards, openStream, range, serve } from '../../support/fixtures.js';
import { outputOf, startProcess } from '../../support/processes.js';
import { eventually, newPrefix, redisServer, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { askUrl } from '../suite/resumable-readers.js';

describeWith({ 'redis-server': redisServer }, 'across processes', () => {
  const redis = useRedis();

  /** `calls` logs the upstream's responses. */
  async function startApps(count, options) {
    const calls = createLog();
    const upstream = (await serve((_, response) => calls.add(openStream(response)))).url;
    const prefix = newPrefix();
    async function startApp() {
      const job = JSON.stringify({ port: redis.port, prefix, upstream, options });
      const app = startProcess(process.execPath, ['spec-tests/stores/redis-suite/resumable-app.js', job]);
      afterwards(app.stop);
      const [, port] = await app.printed(/port (\d+)/);
      return {
        ...app,
        ask: (method, id, key = 'k') => askUrl(`http://127.0.0.1:${port}/${key}`, { method, id }),
      };
    }
    return { apps: await Promise.all(range(count).map(startApp)), calls, prefix };
  }

  /** One app produces, and a reader of the other has had `a`. */
  async function startAnswer(options) {
    const { apps, calls, prefix } = await startApps(2, options);
    const [producer, other] = apps;
    const poster = await (await producer.ask('POST')).until();
    const call = await calls.nth(1);
    call.write('data: a\n\n');
    return { producer, other, poster, call, calls, prefix, reader: await (await other.ask()).until('a') };
  }

  test('twenty requests at once, over three processes, start one producer', async () => {
    const { apps, calls } = await startApps(3);
    const readers = await Promise.all(range(20).map((index) => apps[index % 3].ask('POST')));
    const call = await calls.nth(1);
    call.write('data: a\n\n');
    await Promise.all(readers.map((reader) => reader.until('a')));
    call.end('data: b\n\ndata: [DONE]\n\n');
    for (const reader of readers) expect((await reader.toEnd()).data).toEqual(['a', 'b', '[DONE]']);
    expect(calls.entries).toHaveLength(1);
  });

  // With this lease the producer's own next write is minutes away, so only Pub/Sub can have told it.
  test("a cancel in another process ends a quiet producer's upstream request", async () => {
    const { other, poster, call, reader } = await startAnswer({ leaseTimeout: 3_600_000 });
    const closed = once(call, 'close');
    expect(await (await other.ask('DELETE')).plain()).toBe('200 true');
    await closed;
    for (const each of [poster, reader]) expect((await each.toEnd()).data).toEqual(['a', 'cancelled']);
  });

  test('a killed producer is lost, and its keys go, even those of a stream that nobody reads', async () => {
    const { producer, other, reader, calls, prefix } = await startAnswer({ leaseTimeout: 4000, ttl: 5000 });
    const unread = await producer.ask('POST', null, 'unread');
    (await calls.nth(2)).write('data: a\n\n');
    await unread.until('a');
    await producer.stop();
    expect(await redis.keys(`${prefix}*`)).toHaveLength(4);
    expect((await reader.toEnd()).data).toEqual(['a', 'lost']);
    expect(await (await other.ask('POST', reader.id)).plain()).toBe('410 {"state":"lost"}');
    await eventually(async () => !(await redis.keys(`${prefix}*`)).length);
    expect(await redis.command('PUBSUB', 'CHANNELS', `${prefix}*`)).toEqual([]);
  });

  test('a producer that is frozen past its lease is lost, and adds nothing when it wakes', async () => {
    const { producer, other, poster, call, reader } = await startAnswer({ leaseTimeout: 4000 });
    producer.child.kill('SIGSTOP');
    expect((await reader.toEnd()).data).toEqual(['a', 'lost']);
    const closed = once(call, 'close');
    call.write('data: late\n\n');
    producer.child.kill('SIGCONT');
    await closed;
    expect((await poster.toEnd()).text).not.toMatch(/late|DONE/);
    expect((await (await other.ask()).toEnd()).data).toEqual(['a', 'lost']);
  });

  test('a process that shuts down finishes its answer for readers elsewhere, and then exits by itself', async () => {
    const { producer, other, poster, call } = await startAnswer();
    await poster.until('a');
    producer.child.kill('SIGTERM');
    expect((await poster.toEnd()).isBroken).toBe(true);
    const resumed = await other.ask('POST', poster.id);
    call.end('data: b\n\ndata: [DONE]\n\n');
    expect((await resumed.toEnd()).data).toEqual(['b', '[DONE]']);
    expect(await producer.exited).toBe(0);
  });

  test('on Redis, ended streams leave no timer and no memory', () =>
    expectNothingLeft(`
      const client = await (await import('redis')).createClient({ socket: { host: '127.0.0.1', port: ${redis.port} } }).connect();
      const store = new (await import('headwater-sse/redis')).RedisStore(client, { prefix: '${newPrefix()}' });`));
});

test('in memory, streams leave no timer and no memory after ttl', () =>
  expectNothingLeft('let client, store;'));

/** Each round would leave 8 MB of events, or 400 signals, if any were kept. */
async function expectNothingLeft(setUp) {
  const script = `
    import { setTimeout as sleep } from 'node:timers/promises';
    import { ResumableStreams } from 'headwater-sse/server';
    ${setUp}
    const streams = new ResumableStreams({ store, ttl: 20, onError() {} });
    const signals = [];
    async function answer(key, ending) {
      const response = await streams.respond(new Request('http://localhost/'), key, async function* (signal) {
        signals.push(new WeakRef(signal));
        yield { data: key.padEnd(20000, '.') };
        if (ending === 1) throw new Error();
        if (ending === 2) await streams.cancel(key);
      });
      await (ending === 3 ? response.body.cancel() : response.text());
      while (await streams.state(key)) await sleep(20);
    }
    async function round() {
      await Promise.all(Array.from({ length: 400 }, (_, index) => answer(String(index), index % 4)));
      for (let count = 0; count < 3; count++) await sleep(10).then(gc);
      return process.memoryUsage().heapUsed;
    }
    const before = await round();
    const growth = (await round()) - before;
    const timers = process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
    console.log(JSON.stringify({ growth, timers, signals: signals.filter((each) => each.deref()).length }));
    await client?.close();`;
  const { growth, ...left } = JSON.parse(await outputOf(script, ['--expose-gc']));
  expect(left).toEqual({ timers: 0, signals: 0 });
  expect(growth).toBeLessThan(2e6);
}
