import { PostgresStore } from 'headwater-sse/postgres';
import { Channel, Hub } from 'headwater-sse/server';
import { range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { closing } from '../../support/streams.js';
import { serveHub } from '../suite/hub.js';
import { GAP, numbers, replayOf, subscribe } from '../suite/readers.js';
import { byHand, createStreams, hosts } from '../suite/resumable-readers.js';
import { eventually, NEVER, openSession, PUBLISH, useDatabase } from './database.js';

describeWith({ postgres15 }, 'a long outbox', () => {
  const database = useDatabase();
  const { countOf, newChannel, newHub, newStore, query } = database;
  /** `channel` is SQL, in which `n` is the row's number. */
  const publishBulk = (count, channel, data = 'n::text') =>
    query(
      `select count(headwater.publish(${channel}, null, ${data})) from generate_series(0, $1) n`,
      count - 1,
    );

  describe.each([
    ['each to a channel of its own', 60_000, `'user:' || n`],
    ['to one channel', 200_000, `'user:0'`],
  ])('of rows %s', (_, count, channel) => {
    test("holds up no other channel's calls or events", async () => {
      const store = newStore();
      const { hub, join } = await serveHub(new Hub({ store }));
      const client = await join(['other'], { reconnect: false });
      const hand = byHand();
      const reader = await hosts.respond(createStreams({ store }))('k', { produce: hand.produce });
      await publishBulk(count, channel);
      // This one waits for rows of its own.
      hub.publish('user:0', { data: 'last' }).catch(() => {});

      await query(PUBLISH, 'other', null, 'from SQL');
      await client.untilData('from SQL');
      await newHub().publish('other', { data: 'from a hub' });
      await client.untilData('from a hub');
      hand.send('token');
      await reader.until('token');
      await hub.position(['other']);
      const newcomer = await join(['new']);
      await hub.publish('new', { data: 'first' });
      await newcomer.untilData('first');
      await query(`select headwater.disconnect('other')`);
      await closing(client.stream);

      expect([client.events(), newcomer.gaps()]).toEqual([['from SQL', 'from a hub'], []]);
      expect(await countOf('outbox')).toBeGreaterThan(count / 4);
    });
  });

  test("the operations that wait for a channel's rows keep their order, among others that do not wait", async () => {
    const hub = newHub({ store: newStore(NEVER), history: 1e4 });
    await publishBulk(5000, `'busy'`);
    const publish = (name) => hub.publish(name, { data: 'x' }).then(parseInt);
    const first = [publish('busy'), publish('quiet'), hub.position(['busy']), publish('busy')];
    expect(await first[1]).toBe(1);
    expect(await countOf('outbox')).toBeGreaterThan(0);
    const later = [publish('busy'), hub.delete('busy'), publish('busy')];
    expect(await Promise.all([...first, ...later])).toEqual([
      ...[5001, 1, expect.stringContaining('5001-'), 5002],
      ...[5003, undefined, 1],
    ]);
  });

  test('a steady flow into its channel does not keep a publish waiting for ever', async () => {
    const channel = newChannel({ store: newStore(NEVER) });
    // Each move is followed by more rows than it took.
    await query(`create function refill() returns trigger language plpgsql as $$ begin
        perform count(headwater.publish('default', null, 'x')) from generate_series(1, 1500); return null;
      end $$;
      create trigger refill after delete on headwater.outbox execute function refill()`);
    try {
      await publishBulk(3000, `'default'`);
      expect(parseInt(await channel.publish({ data: 'a' }))).toBeGreaterThan(3000);
    } finally {
      await query('drop function refill cascade');
    }
  });

  test('a process that follows more channels than one call names gets the events of the last of them', async () => {
    const { hub, join } = await serveHub(newHub());
    for (const part of range(120)) await join(range(50).map((index) => `${part}.${index}`));
    const client = await join(['last']);
    await query(`select count(headwater.publish('user:' || n, null, 'x')) from generate_series(1, 60000) n;
      select headwater.publish('last', null, 'a')`);
    await client.untilData('a');
    expect(await countOf('outbox')).toBeGreaterThan(45_000);
    await hub.close();
  });

  test("a followed channel's event does not wait for a bulk that has reached thousands of other followed channels", async () => {
    const { join } = await serveHub(newHub());
    for (const part of range(80)) await join(range(50).map((index) => `user:${50 * part + index}`));
    const client = await join(['other']);
    const moved = `select count(*)::int from headwater.events where stored_at <= (
      select stored_at from headwater.events where key = headwater.key_of('channel:other'))`;
    await query(`select count(headwater.publish('user:' || n, null, 'x')) from generate_series(0, 3999) n;
      select headwater.publish('other', null, 'a')`);
    await client.untilData('a');
    // The call that finds the backlog, and the first that names the followed channels.
    expect(await database.scalar(moved)).toBeLessThanOrEqual(500);
  });

  test('while one process moves it, another moves only the rows of its own channels', async () => {
    const client = await subscribe(newChannel());
    const drainer = await openSession(database);
    await drainer(`select pg_advisory_lock(1214603620, 'headwater.outbox'::regclass::oid::int)`);
    await publishBulk(1000, `'user:' || n`);
    await query(PUBLISH, 'default', null, 'a');
    await client.untilData('a');
    expect(await countOf('outbox')).toBe(1000);
    await drainer('select pg_advisory_unlock_all()');
    await eventually(async () => !(await countOf('outbox')));
  });

  test('maintain() does a part, and a store that has no subscriber does the rest', async () => {
    await publishBulk(20_000, `'user:' || n`);
    await query('select headwater.maintain()');
    const left = await countOf('outbox');
    expect([left > 0, left < 20_000]).toEqual([true, true]);
    await newChannel({ store: newStore(NEVER) }).position();
    await eventually(async () => !(await countOf('outbox')));
    expect(await countOf('events')).toBe(20_000);
  });

  describe('and a live reader that lags', () => {
    /** Makes all that is stored as old as this, and sweeps. */
    const sweepAtAge = (age) =>
      query(`update headwater.events set stored_at = now() - interval '${age}';
        update headwater.channels set sweep_at = now(); select headwater.maintain()`);

    /** A subscriber's process reads one page of a burst, and then its calls wait until `resume`. */
    async function lagBehindBurst() {
      const pool = database.newPool();
      const send = pool.query.bind(pool);
      let [held, resume, onRead] = [];
      const hasRead = new Promise((resolve) => (onRead = resolve));
      pool.query = async (statement) => {
        await held;
        const result = await send(statement);
        if (!resume && statement.values[1].includes('"is_live":true')) {
          held = new Promise((resolve) => (resume = resolve));
          onRead();
        }
        return result;
      };
      const client = await subscribe(new Channel({ store: new PostgresStore(pool), history: 10 }));
      await publishBulk(3000, `'default'`, 'rpad(n::text, 1000)');
      await hasRead;
      await newChannel({ history: 10 }).position();
      return { client, resume };
    }

    test('postpones the trim that another process would make', async () => {
      const { client, resume } = await lagBehindBurst();
      await sweepAtAge('55 s');
      resume();
      await Promise.race([client.until('message', 3000), client.until(GAP)]);
      expect(client.data().map((data) => data.trim())).toEqual(numbers(3000));
      expect(await replayOf(newChannel({ history: 10 }), { after: 'start' })).toHaveLength(10);
    });

    test('for a minute at most, and then gets a gap', async () => {
      const { client, resume } = await lagBehindBurst();
      await sweepAtAge('61 s');
      expect(await countOf('events')).toBe(10);
      resume();
      await client.until(GAP);
    });
  });
});
