import { PostgresStore } from 'headwater-sse/postgres';
import { Channel } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { startRelay } from '../../support/relay.js';
import { describeWith } from '../../support/requirements.js';
import { closing } from '../../support/streams.js';
import { GAP, gapAfter, subscribe } from '../suite/readers.js';
import { aborted, byHand, createStreams, hosts } from '../suite/resumable-readers.js';
import { testSavingInAnOutage } from '../suite/saving.js';
import { connectPool, eventually, PUBLISH, useDatabase } from './database.js';
import { drivers, nodePostgres, postgresJs } from './drivers.js';

describeWith({ postgres15 }, 'outages', () => {
  const database = useDatabase();
  const { newChannel, query } = database;

  /** A process with a subscriber. `changes` logs what `onAvailability` hears. */
  async function watch(driver, poolOptions, server = database) {
    const changes = createLog();
    const onAvailability = (isAvailable, error) => changes.add({ isAvailable, error });
    const pool = connectPool(server, driver, poolOptions);
    const store = new PostgresStore(pool, { onAvailability });
    const channel = new Channel({ store });
    return { changes, pool, store, channel, client: await subscribe(channel) };
  }

  async function cutOff(relay) {
    relay.isDown = true;
    relay.cut();
    await eventually(() => !relay.sockets.size);
  }

  async function lockOut() {
    await query(`alter role locked password 'new'`);
    await query(`select pg_terminate_backend(pid) from pg_stat_activity where usename = 'locked'`);
  }

  const outages = [
    { name: 'is down', begin: () => database.kill(), end: () => database.start(), cause: /ECONNREFUSED/ },
    { name: 'is frozen', begin: () => database.freeze(), end: () => database.thaw(), cause: /No reply came/ },
    {
      name: 'refuses the login',
      begin: lockOut,
      end: () => query(`alter role locked password 'hunter2'`),
      cause: /password authentication failed/,
    },
  ];
  beforeAll(() => query(`create role locked login superuser password 'hunter2'`));

  test.each(outages)(
    'while the database $name, calls keep their deadline and every driver says why; then nothing is lost',
    async ({ begin, end, cause }) => {
      const watchers = await Promise.all(
        drivers.map((driver) => watch(driver, { user: 'locked', password: 'hunter2' })),
      );
      const [late, messages] = [[], []];
      await begin();
      try {
        await Promise.all(
          watchers.map(async ({ changes, store, channel }) => {
            const positioning = channel.position().catch((error) => error);
            expect(await changes.nth(1)).toMatchObject({ isAvailable: false, error: { kind: 'network' } });
            // It comes within the deadline of the call above.
            expect([store.isAvailable, await Promise.race([positioning, 'pending'])]).toEqual([
              false,
              'pending',
            ]);
            late.push(await subscribe(channel));
            const error = await positioning;
            expect(error).toMatchObject({ kind: 'network', message: expect.stringMatching(/10000 ms/) });
            messages.push(error.message);
            expect(error.message).not.toContain('hunter2');
          }),
        );
      } finally {
        await end();
      }
      // A message tells of the last attempt, and now and then the reset of a refused connection overtakes its reason.
      const others = messages.filter((message) => !cause.test(message));
      expect(others).toEqual(others.length ? [expect.stringContaining('ECONNRESET')] : []);

      await eventually(() => query(PUBLISH, 'default', null, 'back').then(Boolean, () => false));
      for (const { changes, store } of watchers) {
        await changes.nth(2);
        expect([changes.entries.map(({ isAvailable }) => isAvailable), store.isAvailable]).toEqual([
          [false, true],
          true,
        ]);
      }
      for (const client of [...watchers.map(({ client }) => client), ...late]) {
        await client.untilData('back');
        expect(client.lines).toEqual(['open', 'message:back']);
      }
    },
  );

  test('a store with no subscriber learns by itself that the database is back', async () => {
    const relay = await startRelay(database.port);
    const changes = createLog();
    const store = database.newStore({ onAvailability: (isAvailable) => changes.add({ isAvailable }) }, relay);
    await cutOff(relay);
    await expect(new Channel({ store }).publish({ data: 'a' })).rejects.toMatchObject({ kind: 'network' });
    relay.isDown = false;
    await changes.nth(2);
    expect(changes.entries).toEqual([{ isAvailable: false }, { isAvailable: true }]);
  });

  test('a process that is cut off for longer than the change log lasts catches up, or gives a gap', async () => {
    const relay = await startRelay(database.port);
    const store = database.newStore({}, relay);
    const [long, short] = [{ name: 'long' }, { name: 'short', history: 2 }];
    const clients = [
      await subscribe(new Channel({ store, ...long })),
      await subscribe(new Channel({ store, ...short })),
    ];
    const publishers = [newChannel(long), newChannel(short)];
    const seen = await publishers[1].publish({ data: 'seen' });
    await clients[1].untilData('seen');
    await cutOff(relay);
    for (const data of range(4)) for (const publisher of publishers) await publisher.publish({ data });
    await eventually(async () => {
      await query('select headwater.maintain()');
      return (await database.countOf('changes')) === 1 && (await database.countOf('events')) === 6;
    });
    relay.isDown = false;
    await Promise.all([clients[0].untilData('3'), clients[1].until(GAP)]);
    expect(clients.map(({ data }) => data())).toEqual([
      ['0', '1', '2', '3'],
      ['seen', gapAfter(seen)],
    ]);
  });

  test('after a restore, an id that was lost gets a gap, and a resumable stream is lost', async () => {
    const relay = await startRelay(database.port);
    const live = await subscribe(newChannel({}, relay));
    const streams = createStreams({ store: database.newStore({}, relay), leaseTimeout: 3_600_000 });
    const hand = byHand();
    hand.send('a');
    const reader = await (await hosts.respond(streams)('k', { produce: hand.produce })).until('a');
    const saved = await newChannel().publish({ data: 'saved' });
    await database.backUp();
    const lost = await newChannel().publish({ data: 'lost' });
    hand.send('b');
    await Promise.all([live.untilData('lost'), reader.until('b')]);

    await cutOff(relay);
    await database.restore();
    // These take the places of the lost event, and of the changes that the first process has read.
    const restored = newChannel();
    for (const data of range(40)) await restored.publish({ data });
    relay.isDown = false;

    expect((await live.until(GAP)).data).toBe(gapAfter(lost));
    await (await subscribe(restored, { lastEventId: lost })).until(GAP);
    expect((await (await subscribe(restored, { lastEventId: saved })).until('message')).data).toBe('0');
    await aborted(hand.signal);
    expect((await reader.toEnd()).data).toEqual(['a', 'b', 'lost']);
  });

  describe('saving a stream', () =>
    testSavingInAnOutage(async (options) => {
      const relay = await startRelay(database.port);
      const here = createStreams({ store: database.newStore({}, relay), ...options });
      return { relay, here, there: createStreams({ store: database.newStore() }) };
    }));

  /** Lets the next call with this operation reach the database, and cuts the connection in place of its reply. */
  function loseReplyTo(relay, operation) {
    let victim;
    return new Promise((resolve) => {
      relay.onUp = (bytes, socket) => void (bytes.includes(`"name":"${operation}"`) && (victim ??= socket));
      relay.onDown = (bytes, socket) => {
        if (socket !== victim || !bytes.includes('"results"')) return true;
        resolve(socket.destroy());
        return false;
      };
    });
  }

  test.each(drivers)(
    'on $name, a publish whose reply is lost rejects, and is delivered once',
    async (driver) => {
      const relay = await startRelay(database.port);
      const { channel, client } = await watch(driver, {}, relay);
      void loseReplyTo(relay, 'append');
      await expect(channel.publish({ data: 'once' })).rejects.toMatchObject({ kind: 'network' });
      await client.untilData('once');
      await channel.publish({ data: 'next' });
      await client.untilData('next');
      expect(client.data()).toEqual(['once', 'next']);
    },
  );

  test("a lost reply to a stream's claim, append or cancel loses and repeats nothing", async () => {
    const relay = await startRelay(database.port);
    const streams = createStreams({ store: database.newStore({}, relay) });
    const hand = byHand();
    const [, isStarted] = await Promise.all([
      loseReplyTo(relay, 'claimStream'),
      streams.start('k', hand.produce),
    ]);
    const reader = await hosts.respond(createStreams({ store: database.newStore() }))('k');
    await Promise.all([loseReplyTo(relay, 'appendToStream'), hand.send('a')]);
    hand.send('b');
    await reader.until('b');
    const [, wasRunning] = await Promise.all([loseReplyTo(relay, 'cancelStream'), streams.cancel('k')]);
    expect([isStarted, wasRunning, hand.runs]).toEqual([true, true, 1]);
    expect((await reader.toEnd()).data).toEqual(['a', 'b', 'cancelled']);
  });

  test.each(drivers)('on $name, the publish after a connection is reset goes through', async (driver) => {
    const relay = await startRelay(database.port);
    const channel = new Channel({ store: new PostgresStore(connectPool(relay, driver, { max: 1 })) });
    await channel.position();
    let next;
    relay.onUp = (_, socket) => {
      relay.onUp = undefined;
      next = channel.publish({ data: 'next' });
      socket.resetAndDestroy();
      return false;
    };
    await expect(channel.publish({ data: 'lost' })).rejects.toMatchObject({ kind: 'network' });
    expect(await next).toMatch(/^1-/);
  });

  test.each([nodePostgres, postgresJs])(
    'a connection of $name that dies without a word is given up for another',
    async (driver) => {
      const relay = await startRelay(database.port);
      const { changes, channel, client } = await watch(driver, {}, relay);
      const dead = new Set(relay.sockets);
      afterwards(relay.cut);
      relay.onUp = (_, socket) => !dead.has(socket);
      const lost = channel.publish({ data: 'lost' }).catch(({ message }) => message);
      await newChannel().publish({ data: 'a' });
      await client.untilData('a');
      expect(await lost).toMatch(/No reply came within 6000 ms/);
      expect((await changes.nth(1)).error.message).toMatch(/No reply came/);
      expect((await changes.nth(2)).isAvailable).toBe(true);
      if (driver === nodePostgres) await eventually(() => [...dead].every(({ destroyed }) => destroyed));
    },
  );

  test('a call that is given up while the pool has no connection does not run later', async () => {
    const pool = database.newPool(database, { max: 1 });
    const channel = new Channel({ store: new PostgresStore(pool) });
    const held = await pool.connect();
    await expect(channel.publish({ data: 'given up' })).rejects.toMatchObject({ kind: 'network' });
    held.release();
    expect(await channel.publish({ data: 'next' })).toMatch(/^1-/);
  });

  test.each(drivers)(
    "on $name, a proxy's XX000 at login is an outage, which subscribers outlast",
    async (driver) => {
      const relay = await startRelay(database.port);
      const { changes, client } = await watch(driver, {}, relay);
      // What Neon's proxy answers while it cannot reach the database.
      const fields = Buffer.from("SERROR\0CXX000\0MCouldn't connect to compute node\0\0");
      const refusal = Buffer.concat([Buffer.from([69, 0, 0, 0, fields.length + 4]), fields]);
      const refusals = createLog();
      relay.onUp = (_, socket) => (socket.end(refusal), refusals.add({}), false);
      relay.cut();
      await refusals.nth(5);
      expect((await changes.nth(1)).isAvailable).toBe(false);
      relay.onUp = undefined;
      await query(PUBLISH, 'default', null, 'back');
      await client.untilData('back');
      expect([client.lines, (await changes.nth(2)).isAvailable]).toEqual([['open', 'message:back'], true]);
      expect(changes.entries).toHaveLength(2);
    },
  );

  test.each([nodePostgres, postgresJs])(
    'streams end when the app has ended its pool of $name',
    async (driver) => {
      const { changes, pool, channel, client } = await watch(driver);
      await pool.end();
      expect((await closing(client.stream)).kind).toBe('ended');
      await expect(channel.publish({ data: 'x' })).rejects.toThrow(/pool is closed/);
      expect(changes.entries).toEqual([]);
    },
  );
});
