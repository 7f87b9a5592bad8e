import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { eventually, newPrefix, redisServer, rootClient, startRedis, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { begin, join, testOutages } from '../redis-suite/resumable-outages.js';
import { aborted, byHand, eventsOf, hosts } from '../suite/resumable-readers.js';

describeWith({ 'redis-server': redisServer }, 'on Redis', () => {
  const shared = useRedis();
  const joinTwo = (redis, options) => Promise.all([0, 1].map(() => join(redis, rootClient, options)));

  testOutages(rootClient);

  async function asUser(redis, channels) {
    await redis.command('ACL', 'SETUSER', 'app', 'on', '>secret', '~headwater:*', channels, '+@all');
    return { clientOptions: { username: 'app', password: 'secret' }, leaseTimeout: 3_600_000 };
  }

  test('a quiet producer outlives its lease', async () => {
    const { hand, expectAll } = await begin(
      ...(await joinTwo(shared, { prefix: newPrefix(), leaseTimeout: 5000, ttl: 3000 })),
    );
    await sleep(8500);
    hand.end();
    await expectAll('a', '[DONE]');
  });

  test('while Redis is frozen new requests are broken off, and afterwards nothing is lost or produced twice', async () => {
    const redis = await startRedis();
    const [here, there] = await joinTwo(redis);
    const { hand, expectAll } = await begin(here, there);
    const next = byHand();
    const asks = await Promise.all(Object.values(hosts).map((host) => host(there)));
    const thaw = redis.freeze();
    hand.send('b');
    hand.end();
    const requests = asks.flatMap((ask) => [ask('k'), ask('next', { produce: next.produce })]);
    for (const reader of await Promise.all(requests.map(async (each) => (await each).toEnd()))) {
      expect(reader).toMatchObject({ status: 200, ids: [], isBroken: true });
    }
    thaw();
    await expectAll('a', 'b', '[DONE]');
    next.end();
    expect((await (await here.ask('next', { produce: next.produce })).toEnd()).data).toEqual(['[DONE]']);
    expect([next.runs, there.errors.entries]).toEqual([1, []]);
  });

  test('when Redis is frozen past the lease, the producer stops and no reader hangs', async () => {
    const redis = await startRedis();
    const [here, there] = await joinTwo(redis, { leaseTimeout: 5000 });
    const { hand, near, far, expectAll } = await begin(here, there);
    const thaw = redis.freeze();
    await aborted(hand.signal);
    await expectAll('a');
    expect([near.isBroken, far.isBroken]).toEqual([true, true]);
    expect(here.errors.entries[0].error.message).toContain('leaseTimeout');
    thaw();
    expect((await (await there.ask('k', { id: far.id })).toEnd()).data).toEqual(['lost']);
  });

  test('a finished stream whose events were evicted is lost', async () => {
    const prefix = newPrefix();
    const streams = await join(shared, rootClient, { prefix });
    await (await streams.ask('k', { produce: eventsOf(['a']) })).toEnd();
    await shared.command('DEL', `${prefix}stream:k:events`);
    expect((await (await streams.ask('k')).toEnd()).data).toEqual(['lost']);
    expect(await streams.state('k')).toBe('lost');
  });

  test('a user that is allowed only the shared Pub/Sub channel can read and cancel', async () => {
    const redis = await startRedis();
    const [here, there] = await joinTwo(redis, await asUser(redis, '&headwater:published'));
    const { hand, send, expectAll } = await begin(here, there);
    await send('b');
    await there.cancel('k');
    await aborted(hand.signal);
    await expectAll('a', 'b', 'cancelled');
  });

  test('a user with no Pub/Sub channels is told which right it lacks', async () => {
    const redis = await startRedis();
    const streams = await join(redis, rootClient, await asUser(redis, 'resetchannels'));
    await streams.start('k', byHand().produce);
    expect((await streams.errors.nth(1)).error.message).toContain('ACL SETUSER');
  });

  test('a process is not sent the events that it produces itself', async () => {
    const prefix = newPrefix();
    const streams = await join(shared, rootClient, { prefix });
    await (await begin(streams, streams)).send('b');
    const channels = () => shared.command('PUBSUB', 'CHANNELS', `${prefix}*`);
    await eventually(async () => (await channels()).length);
    expect(await channels()).toEqual([`${prefix}end-of-stream:k`]);
  });

  test("no channel's name reaches a stream, and an early cancel lasts a minute", async () => {
    const prefix = newPrefix();
    const streams = await join(shared, rootClient, { prefix });
    const { hand, expectAll } = await begin(streams, streams);
    const store = new RedisStore(streams.client, { prefix });
    for (const name of ['k', 'stream:k', 'end-of-stream:k']) {
      const channel = new Channel({ store, name });
      afterwards(() => channel.close());
      await channel.publish({ data: 'x' });
      await channel.delete();
    }
    hand.end();
    await expectAll('a', '[DONE]');
    await streams.cancel('early');
    expect(await shared.command('TTL', `${prefix}stream:early:state`)).toBeCloseTo(60, -1.5);
  });

  test('what was stored in format 1 opens whole, and the ids that clients hold stay valid', async () => {
    for (const command of JSON.parse(readFileSync('spec-tests/server/format-1-streams.json'))) {
      await shared.command(...command);
    }
    const streams = await join(shared, rootClient);
    const done = await (await streams.ask('ann:done')).toEnd();
    expect(done.data).toEqual(['one\né', '{"n":2}', '[DONE]']);
    expect((await streams.ask('ann:done', { id: '3-5d41402abc4be0' })).status).toBe(204);
    const endings = { failed: '1-7d793037a076e1', cancelled: '1-9e107d9d372be2', lost: '1-e4d909c290d0e3' };
    for (const [state, id] of Object.entries(endings)) {
      expect(await (await streams.ask(`ann:${state}`)).toEnd()).toMatchObject({ data: [state], id });
    }
    const running = await (await streams.ask('ann:running', { id: '0-92eb5ffee6ae' })).until('so far');
    expect(await streams.cancel('ann:running')).toBe(true);
    expect((await running.toEnd()).data).toEqual(['so far', 'cancelled']);
  });

  test('a stream in a newer format is refused, reported, and left as it is', async () => {
    const prefix = newPrefix();
    await shared.command('HSET', `${prefix}stream:k:state`, 'format', 2);
    const streams = await join(shared, rootClient, { prefix });
    expect((await (await streams.ask('k', { produce: eventsOf([]) })).toEnd()).isBroken).toBe(true);
    expect(streams.errors.entries[0].error.message).toContain('needs a newer headwater-sse');
    expect(await shared.command('HGETALL', `${prefix}stream:k:state`)).toEqual(['format', '2']);
  });
});
