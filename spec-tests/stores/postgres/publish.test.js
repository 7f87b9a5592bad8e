import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import fc from 'fast-check';
import { PostgresStore } from 'headwater-sse/postgres';
import { createEventResponse, encodeEvent, Hub } from 'headwater-sse/server';
import { samplesOf } from '../../package/samples.js';
import { range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { closing } from '../../support/streams.js';
import { serveHub } from '../suite/hub.js';
import { GAP, numbers, replayOf, subscribe } from '../suite/readers.js';
import { connectPool, NEVER, openSession, PUBLISH, SERIALIZABLE, useDatabase } from './database.js';
import { drivers, nodePostgres } from './drivers.js';

/**
 * Holds a transaction open that has published, while others publish to the same channel and wait for their
 * events. It has a schema of its own and no fixture, so that other tests can run meanwhile.
 */
async function publishBesideOpenTransaction(server, duration) {
  const pool = nodePostgres.connect(server);
  const store = new PostgresStore(pool, { schema: 'held' });
  await store.migrate();
  const hub = new Hub({ store });
  let [body, text] = [undefined, ''];
  await new Promise((resolve) => {
    const use = (stream) => resolve(hub.subscribe(stream, ['a']));
    body = createEventResponse(new Request('http://127.0.0.1/'), use).body.getReader();
  });
  async function arrival(data) {
    while (!text.includes(`data: ${data}\n`)) text += Buffer.from((await body.read()).value);
  }

  const holder = await pool.connect();
  await holder.query(`begin; select held.publish('a', null, 'held')`);
  const sent = [];
  for (const end = performance.now() + duration; performance.now() < end; await sleep(200)) {
    const data = `${sent.length}`;
    await (sent.push(data) % 2
      ? hub.publish('a', { data })
      : pool.query(`select held.publish('a', null, $1)`, [data]));
    await arrival(data);
  }
  await holder.query('commit');
  await arrival('held');
  holder.release();
  await hub.close();
  await pool.end();
  return { sent, received: text.match(/(?<=data: ).*/g) };
}

describeWith({ postgres15 }, 'the SQL function publish', () => {
  const database = useDatabase({ settings: SERIALIZABLE });
  const { newChannel, newStore, query } = database;
  const publish = (data, run = query) => run(PUBLISH, 'default', null, data);
  const history = () => replayOf(newChannel(), { after: 'start' });

  let openTransaction;
  beforeAll(() => void (openTransaction = publishBesideOpenTransaction(database, 60_000)).catch(() => {}));

  test('delivers what commits, in call order, and nothing that is rolled back', async () => {
    const client = await subscribe(newChannel());
    const session = await openSession(database);
    for (const step of 'begin,lost,rollback,begin,1,savepoint s,undone,rollback to s,2,3,commit'.split(','))
      await (/^(begin|rollback|savepoint|commit)/.test(step) ? session(step) : publish(step, session));
    await client.untilData('3');
    expect(client.data()).toEqual(['1', '2', '3']);
  });

  test('does not skip a transaction that commits late', async () => {
    const client = await subscribe(newChannel());
    const late = await openSession(database);
    await late('begin');
    await publish('late', late);
    await publish('early');
    await client.untilData('early');
    await late('commit');
    await client.untilData('late');
    expect(client.data()).toEqual(['early', 'late']);
  });

  describe.each([
    ['one event', 1],
    ['more events than one move takes', 2500],
  ])('with no poll in between, %s that committed', (_, count) => {
    const commit = () =>
      query(`select headwater.publish('default', null, n::text) from generate_series(0, $1) n`, count - 1);
    const unpolled = () => newChannel({ history: 1e4, store: newStore(NEVER) });

    test('come before a later publish', async () => {
      await commit();
      expect(await unpolled().publish({ data: 'later' })).toMatch(new RegExp(`^${count + 1}-`));
      expect(await replayOf(unpolled(), { after: 'start' })).toEqual([...numbers(count), 'later']);
    });

    test('come before a later position', async () => {
      await commit();
      expect(parseInt(await unpolled().position())).toBe(count);
    });

    test('come before a later delete', async () => {
      await commit();
      await unpolled().delete();
      expect(await history()).toEqual([]);
    });

    test('come before a later disconnect', async () => {
      const { hub, join } = await serveHub(new Hub({ store: newStore(NEVER) }));
      const { stream } = await join(['default'], { reconnect: false });
      await commit();
      await hub.disconnect('default');
      expect(await database.countOf('outbox')).toBe(0);
      await closing(stream);
    });

    test.each([
      ['that is new to the process', false],
      ['that the process already follows', true],
    ])('come before a later subscribe to a channel %s', async (_, isFollowed) => {
      const channel = unpolled();
      if (isFollowed) await subscribe(channel);
      await commit();
      expect(await replayOf(channel, { last: 1 })).toEqual([`${count - 1}`]);
      await publish('earlier');
      const client = await subscribe(channel);
      await channel.publish({ data: 'later' });
      await client.untilData('later');
      expect(client.data()).toEqual(['later']);
    });
  });

  test('a subscriber that joins gets a burst that is published in the same turn, however short the history', async () => {
    const channel = newChannel({ history: 1, store: newStore(NEVER) });
    await subscribe(channel);
    await publish('earlier');
    const joining = {
      subscribe: (stream) =>
        Promise.all([channel.subscribe(stream), ...numbers(5).map((data) => channel.publish({ data }))]),
      close: () => channel.close(),
    };
    const client = await subscribe(joining);
    await Promise.race([client.untilData('4'), client.until(GAP)]);
    expect(client.data()).toEqual(numbers(5));
  });

  test('a transaction with more events than the history keeps reaches the live clients of two processes', async () => {
    const clients = [
      await subscribe(newChannel({ history: 2 })),
      await subscribe(newChannel({ history: 2 })),
    ];
    await query(`select headwater.publish('default', null, n::text) from generate_series(0, 2499) n`);
    for (const client of clients) {
      await Promise.race([client.untilData('2499'), client.until(GAP)]);
      expect(client.data()).toEqual(numbers(2500));
    }
  });

  test('serializable transactions that publish to the same channels in opposite orders all commit', async () => {
    const { join } = await serveHub(database.newHub());
    const client = await join(['a', 'b']);
    const [ROUNDS, WRITERS] = [25, 6];
    const sessions = await Promise.all(range(WRITERS).map(() => openSession(database)));
    const together = (step) => Promise.all(sessions.map(step));
    const other = database.newHub();
    for (const round of range(ROUNDS)) {
      await together((session) => session('begin'));
      for (const turn of [0, 1]) {
        await together((session, index) =>
          session(PUBLISH, 'ab'[(index + turn) % 2], null, `${round} ${index} ${turn}`),
        );
        await other.position(['a', 'b']);
      }
      expect(await sessions[0]('show transaction_isolation')).toEqual([
        { transaction_isolation: 'serializable' },
      ]);
      await together((session) => session('commit'));
    }
    await client.until('message', 2 * ROUNDS * WRITERS);
    expect(new Set(client.data()).size).toBe(2 * ROUNDS * WRITERS);
  });

  test("neither it nor the store reads as serializable, so they cannot be part of the app's conflicts", async () => {
    // New tables, on which no earlier test has left a lock.
    await query('drop schema headwater cascade');
    await newStore().migrate();
    const witness = await openSession(database);
    // Predicate locks outlive their transaction while one that overlaps it is open.
    await witness('begin');
    await publish('a', witness);
    await publish('b');
    await newChannel().publish({ data: 'c' });
    const locks = `select from pg_locks join pg_class on oid = relation
      where mode = 'SIReadLock' and relnamespace = 'headwater'::regnamespace`;
    expect(await query(locks)).toHaveLength(0);
    await query('select from headwater.outbox');
    expect(await query(locks)).toHaveLength(1);
  });

  test("it does not wait for the store's lock, and sends no NOTIFY", async () => {
    const holder = await openSession(database);
    await holder('begin isolation level read committed');
    await holder('select headwater.maintain()');
    await publish('a');
    await holder('commit');
    expect(await history()).toEqual(['a']);
    expect(PostgresStore.migration()).not.toMatch(/notify|\blisten\b/i);
  });

  test("the page's trigger and grant work, for a role that has no other right in the schema", async () => {
    const [, trigger, , grant] = samplesOf('docs/postgres.md', 'sql');
    await query(`create role shop login;
      create table orders (id int, user_id int, state text); insert into orders values (7, 42, 'open');
      grant select, update on orders to shop; grant create on schema public to shop; ${trigger}`);
    const session = await openSession(database, { user: 'shop' });
    await query('grant usage on schema headwater to shop');
    for (const type of ['text', 'json', 'jsonb'])
      await expect(session(`select headwater.publish('a', null, '1'::${type})`)).rejects.toThrow(
        /permission denied/,
      );
    await query(`revoke usage on schema headwater from shop; ${grant}`);

    const client = await subscribe(newChannel({ name: 'user:42' }));
    // The caller's search_path, and its temporary tables, do not reach into the function.
    await session(`create temporary table outbox (key uuid, text bytea)`);
    await session(`create function public.key_of(text) returns uuid language sql as 'select null::uuid'`);
    await session(`update orders set state = 'paid'`);
    await session(PUBLISH, 'user:42', null, 'end');
    await client.untilData('end');
    for (const statement of [
      'select from headwater.events',
      `insert into headwater.outbox (key, text) values (gen_random_uuid(), '')`,
      'select headwater.maintain()',
      `call headwater.run('{}', '[]', null)`,
    ])
      await expect(session(statement)).rejects.toThrow(/permission denied/);
    expect(await storedTexts('user:42')).toEqual([
      'event: order\ndata: {"id":7,"user_id":42,"state":"paid"}\n\n',
      'data: end\n\n',
    ]);
  });

  async function storedTexts(name) {
    await newChannel().position();
    const text = `select text from headwater.events where key = headwater.key_of('channel:' || $1) order by sequence`;
    return (await query(text, name)).map((row) => row.text.toString());
  }

  test('it works from Drizzle, whose rollback takes the event with it', async () => {
    const orm = drizzle(connectPool(database));
    const send = (transaction, data) =>
      transaction.execute(sql`select headwater.publish(${'default'}, ${null}, ${data})`);
    const undone = orm.transaction(
      async (transaction) => (await send(transaction, 'no'), transaction.rollback()),
    );
    await expect(undone).rejects.toThrow('Rollback');
    await orm.transaction((transaction) => send(transaction, JSON.stringify({ total: 12 })));
    expect(await history()).toEqual(['{"total":12}']);
  });

  test('it works from psql', async () => {
    await database.psql(
      '-c',
      `begin; select headwater.publish('default', 'invoice', '{"total":12}'); commit`,
    );
    expect(await storedTexts('default')).toEqual(['event: invoice\ndata: {"total":12}\n\n']);
  });

  test.each(drivers)('$name can pass untyped parameters, and they are never read as SQL', async (driver) => {
    const text = `'); drop schema headwater cascade; -- $$ \\1 \\& %s "é😀`;
    const client = await subscribe(newChannel({ name: text }));
    await driver.query(connectPool(database, driver), PUBLISH, [text, null, text]);
    await newChannel({ name: text }).publish({ data: text });
    await client.until('message', 2);
    expect(client.data()).toEqual([text, text]);
  });

  test('it encodes text as encodeEvent does, and refuses what that refuses', async () => {
    const unit = fc.oneof(
      fc.constantFrom(...'\r\n \\:\t\u2028\ufeff'),
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    const text = fc.option(fc.string({ unit, maxLength: 6 }).filter((each) => !each.includes('\0')));
    const expected = [];
    for (const [type, data] of fc.sample(fc.tuple(text, text), { seed: 1, numRuns: 600 })) {
      const isAccepted = await query(PUBLISH, 'a', type, data).then(Boolean, ({ code }) => code !== '22023');
      const encode = () => encodeEvent({ type, data: data ?? undefined });
      if (isAccepted) expected.push(encode());
      else expect(encode).toThrow(TypeError);
    }
    expect([expected.length > 200, expected.length < 550]).toEqual([true, true]);
    expect(await storedTexts('a')).toEqual(expected);
  });

  test('it encodes json as encodeEvent encodes the value, and jsonb but for the order of keys', async () => {
    const values = fc
      .sample(fc.jsonValue({ stringUnit: fc.constantFrom(...'a \\"\n\r\t,:é😀') }), { seed: 1, numRuns: 300 })
      .concat([[{ long: '\\" '.repeat(100_000) }, range(20_000)]]);
    const texts = values.map((value) => JSON.stringify(value, null, '\r\t '));
    for (const type of ['json', 'jsonb'])
      await query(
        `select headwater.publish($1, null, each::${type}) from unnest($2::text[]) each`,
        type,
        texts,
      );

    const expected = values.map((data) => encodeEvent({ data }));
    expect(await storedTexts('json')).toEqual(expected);
    const meaningOf = (text, index) => (typeof values[index] === 'string' ? text : JSON.parse(text.slice(6)));
    expect((await storedTexts('jsonb')).map(meaningOf)).toEqual(expected.map(meaningOf));
  });

  test.each([
    [null, /must not be null/],
    ['listener:a', /ListenerRegistry/],
  ])('it refuses the channel %s', async (name, message) => {
    await expect(query(PUBLISH, name, null, 'a')).rejects.toThrow(message);
  });

  test('no row stops the outbox: an empty name, a long one, no data, or more data than a history keeps', async () => {
    const long = range(5000).join();
    await query(PUBLISH, '', 'a', null);
    await query(PUBLISH, long, null, '');
    await query(`select headwater.publish('default', null, repeat('x', 17 * 1024 * 1024))`);
    await publish('next');
    await newChannel().position();
    expect(await history()).toEqual(['next']);
    expect([await storedTexts(''), await storedTexts(long)]).toEqual([
      ['event: a\ndata:\n\n'],
      ['data: \n\n'],
    ]);
  });

  test("a transaction that stays open for a minute delays no one else's events, and its own follows", async () => {
    const { sent, received } = await openTransaction;
    expect([sent.length > 20, received]).toEqual([true, [...sent, 'held']]);
  }, 120_000);
});
