import { PostgresStore } from 'headwater-sse/postgres';
import { Channel, Hub } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { serveHub } from '../suite/hub.js';
import { GAP, gapAfter, replayOf, subscribe } from '../suite/readers.js';
import { createStreams, eventsOf, hosts } from '../suite/resumable-readers.js';
import { connectPool, eventually, NEVER, openSession, PUBLISH, useDatabase } from './database.js';
import { drivers, nodePostgres, postgresJs } from './drivers.js';

const MiB = 1024 * 1024;

describeWith({ postgres15 }, 'a database with timeouts and locks', () => {
  const database = useDatabase();
  const { countOf, newChannel, query } = database;

  /** A store whose connections have these settings. `changes` logs what `onAvailability` hears. */
  function storeWith(settings, driver = nodePostgres, options = {}) {
    const flags = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
    const poolOptions = driver === nodePostgres ? { options: flags.join(' ') } : { connection: settings };
    const pool = connectPool(database, driver, { ...poolOptions, max: 3 });
    const changes = createLog();
    const onAvailability = (isAvailable, error) => changes.add({ isAvailable, error });
    return Object.assign(new PostgresStore(pool, { onAvailability, ...options }), { pool, changes });
  }

  /** Runs some PL/pgSQL at the writes that `when` names, until the returned function is called. */
  async function addTrigger(when, body, kind = '') {
    await query(`create function trouble() returns trigger language plpgsql as $$ begin ${body}; return null; end $$;
      create ${kind} trigger trouble ${when} execute function trouble()`);
    const drop = () => query('drop function if exists trouble cascade');
    afterwards(drop);
    return drop;
  }

  async function holdLock() {
    const session = await openSession(database);
    await session('begin; select headwater.maintain()');
    return () => session('commit');
  }

  describe.each([nodePostgres, postgresJs])('large events, on $name', (driver) => {
    /** Small events around one of `size` bytes that does not compress, and one on another channel. */
    const publishAround = (size) =>
      query(`select headwater.publish('a', null, 'before');
        select headwater.publish('a', null, repeat(string_agg(md5(n::text), ''), ${size / MiB}))
        from generate_series(1, ${MiB / 32}) n;
        select headwater.publish('a', null, 'after'), headwater.publish('b', null, 'other')`);
    const shorten = (data) => (data.length > 1000 ? data.length / MiB : data);

    async function follow(settings) {
      const store = storeWith(settings, driver);
      const hub = new Hub({ store, historyBytes: Infinity });
      const { join } = await serveHub(hub, { maxBufferedBytes: Infinity });
      return { store, hub, join, a: await join(['a']), b: await join(['b']) };
    }

    test('one that there is time for arrives whole and in its place, live and in a replay', async () => {
      const { a, join } = await follow({});
      await publishAround(3 * MiB);
      await a.untilData('after');
      const replay = await join(['a'], { after: 'start' });
      await replay.untilData('after');
      for (const { data } of [a, replay]) expect(data().map(shorten)).toEqual(['before', 3, 'after']);
    });

    test('one whose move times out is a gap in its own channel, live and in a replay', async () => {
      await addTrigger('after update on headwater.events', 'perform pg_sleep(60)');
      const { a, b, hub, join, store } = await follow({ statement_timeout: 1000 });
      const start = await hub.position(['a']);
      await publishAround(2 * MiB);
      await Promise.all([a.until(GAP), b.untilData('other')]);
      await hub.publish('a', { data: 'next' });
      await a.untilData('next');
      const replay = await join(['a'], { after: start });
      await replay.until(GAP);

      for (const client of [a, replay])
        expect(client.messages().slice(0, 2)).toMatchObject([{ data: 'before' }, { type: GAP }]);
      expect([b.data(), await countOf('outbox'), store.changes.entries]).toEqual([['other'], 0, []]);
    });

    test('one whose read times out is a gap in its own channel, and is not read again', async () => {
      await query(`create sequence slow_reads; alter function headwater.read_events rename to read_quickly;
        create function headwater.read_events(uuid, bigint, bigint) returns json language plpgsql as $$
        declare page json := read_quickly($1, $2, $3);
        begin
          if length(page::text) > ${MiB} then perform nextval('public.slow_reads'), pg_sleep(60); end if;
          return page;
        end $$`);
      afterwards(() =>
        query(`drop sequence slow_reads; drop function headwater.read_events;
          alter function headwater.read_quickly rename to read_events`),
      );
      const { a, b, hub, join } = await follow({ statement_timeout: 1000 });
      const start = await hub.position(['a']);
      await publishAround(2 * MiB);
      await Promise.all([a.until(GAP), b.untilData('other')]);
      await hub.publish('a', { data: 'next' });
      await a.untilData('next');
      await (await join(['a'], { after: start })).until(GAP);
      expect([b.data(), await database.scalar('select last_value::int from slow_reads')]).toEqual([
        ['other'],
        1,
      ]);
    });
  });

  test('a large event is not lost because its statement spent the time on something else', async () => {
    await query(`select headwater.publish('default', null, repeat('x', ${2 * MiB}))`);
    const drop = await addTrigger('after update on headwater.events', 'perform pg_sleep(60)');
    const session = await openSession(database, { options: '-c statement_timeout=1500' });
    await expect(session('select pg_sleep(1), headwater.maintain()')).rejects.toThrow('statement timeout');
    await drop();
    expect((await replayOf(newChannel(), { after: 'start' })).map(({ length }) => length)).toEqual([2 * MiB]);
  });

  test('a large event is not lost because someone cancels its move', async () => {
    await query(`select headwater.publish('default', null, repeat('x', ${2 * MiB}))`);
    await addTrigger(
      'after update on headwater.events',
      'perform pg_sleep(0.2), pg_cancel_backend(pg_backend_pid()), pg_sleep(60)',
    );
    await expect(query('select headwater.maintain()')).rejects.toThrow('user request');
    expect(await countOf('outbox')).toBe(1);
  });

  test('a large event whose move always ends its connection becomes a gap, and its channel goes on', async () => {
    await addTrigger(
      'after update on headwater.events for each row',
      'perform pg_terminate_backend(pg_backend_pid()), pg_sleep(60)',
    );
    const channel = newChannel();
    const client = await subscribe(channel);
    await query(`select headwater.publish('default', null, repeat('x', ${2 * MiB}))`);
    await client.until(GAP);
    expect(await channel.publish({ data: 'next' })).toMatch(/^2-/);
  });

  test('a large event is read again after a connection has gone silent', async () => {
    await newChannel().publish({ data: 'x'.repeat(2 * MiB) });
    const pool = database.newPool();
    const send = pool.query.bind(pool);
    pool.query = (statement) =>
      /"max_bytes":2\d{6}\b/.test(statement.values[1])
        ? ((pool.query = send), new Promise(() => {}))
        : send(statement);
    const replay = await replayOf(new Channel({ store: new PostgresStore(pool) }), { after: 'start' });
    expect([pool.query, replay.at(-1).length]).toEqual([send, 2 * MiB]);
  });

  test('a read has one snapshot, so it cannot return what follows a disconnect with the head from before', async () => {
    const reads =
      await query(`select distinct provolatile from pg_proc where pronamespace = 'headwater'::regnamespace
      and proname in ('read_channel', 'read_stream', 'read_page', 'read_events', 'start_of')`);
    expect(reads).toEqual([{ provolatile: 's' }]);
  });

  test('a large publish that times out fails alone', async () => {
    await addTrigger(
      'after insert on headwater.events for each row when (length(new.text) > 1000)',
      'perform pg_sleep(60)',
    );
    const hub = new Hub({ store: storeWith({ statement_timeout: 500 }) });
    const sent = ['a', 'x'.repeat(2 * MiB), 'b'].map((data) =>
      hub.publish('a', { data }).then(parseInt, String),
    );
    expect(await Promise.all(sent)).toEqual([
      1,
      expect.stringMatching(/may or may not.*statement timeout/),
      2,
    ]);
  });

  describe('a long history', () => {
    /** No statement may delete more than a sweep's worth. */
    const refuseLongDeletes = () =>
      addTrigger(
        'after delete on headwater.events referencing old table as deleted',
        `if (select count(*) from deleted) > 5000 then perform pg_sleep(60); end if`,
      );

    test.each([
      ['expires', () => query(`update headwater.channels set expires_at = now(), sweep_at = now()`)],
      ['is deleted', (channel) => channel.delete()],
    ])('that %s is swept in parts, while its channel begins again', async (_, end) => {
      const channel = new Channel({ store: storeWith({ statement_timeout: 2000 }), history: Infinity });
      await channel.position();
      await query(`select count(headwater.publish('default', null, 'old')) from generate_series(1, 22000)`);
      const lastId = await channel.position();
      await refuseLongDeletes();
      await end(channel);
      expect(await channel.publish({ data: 'new' })).toMatch(/^1-/);
      expect((await (await subscribe(channel, { lastEventId: lastId })).until(GAP)).data).toBe(
        gapAfter(lastId),
      );
      await eventually(async () => (await countOf('events')) === 1 && (await countOf('channels')) === 1);
      expect(await replayOf(channel, { after: 'start' })).toEqual(['new']);
    });

    test('of an answer that is deleted is swept in parts, while its key is used again', async () => {
      const streams = createStreams({ store: storeWith({ statement_timeout: 2000 }, nodePostgres, NEVER) });
      await streams.start('k', eventsOf(range(12_000)));
      await eventually(async () => (await streams.state('k')) === 'done');
      await refuseLongDeletes();
      await streams.delete('k');
      const reader = await hosts.respond(streams)('k', { produce: eventsOf(['new']) });
      expect((await reader.toEnd()).data).toEqual(['new', '[DONE]']);
      await eventually(async () => (await countOf('events')) === 1 && !(await countOf('channels')));
    });
  });

  test('a sweep that always fails stops no channel', async () => {
    await query(`select headwater.publish('old', null, 'x'); select headwater.maintain();
      update headwater.channels set expires_at = now(), sweep_at = now()`);
    await query('create sequence sweeps');
    await addTrigger('after delete on headwater.events', `perform nextval('public.sweeps'); raise 'No.'`);
    const store = storeWith({});
    const channel = new Channel({ store });
    const client = await subscribe(channel);
    const sent = [];
    while ((await database.scalar('select last_value::int from sweeps')) < 2) {
      const data = `${sent.length}`;
      await (sent.push(data) % 2 ? channel.publish({ data }) : query(PUBLISH, 'default', null, data));
      await client.untilData(data);
    }
    expect([client.data(), store.changes.entries]).toEqual([sent, []]);
  });

  test.each(drivers)(
    "on $name, a lock that is held costs one connection, and the app's queries go on; what waited is stored once",
    async (driver) => {
      const store = storeWith({}, driver);
      const channel = new Channel({ store });
      const client = await subscribe(channel);
      const release = await holdLock();
      const sent = ['a', 'b'].map((data) => channel.publish({ data }));
      expect((await store.changes.nth(1)).error.message).toMatch(/lock timeout/);
      sent.push(channel.publish({ data: 'c' }));
      const [{ count }] = await driver.query(
        store.pool,
        'select count(*)::int from pg_locks where not granted',
        [],
      );
      expect(count).toBeLessThan(2);
      await release();

      expect((await Promise.all(sent)).map((id) => parseInt(id))).toEqual([1, 2, 3]);
      await client.untilData('c');
      expect([client.data(), (await store.changes.nth(2)).isAvailable]).toEqual([['a', 'b', 'c'], true]);
    },
  );

  test('a publish gives up on a lock that stays held, and not on its shorter statement_timeout', async () => {
    const channel = new Channel({ store: storeWith({ statement_timeout: 600 }) });
    const release = await holdLock();
    await expect(channel.publish({ data: 'a' })).rejects.toThrow(/refused.*lock timeout/);
    await release();
    expect(await channel.publish({ data: 'b' })).toMatch(/^1-/);
  });

  test('a full disk is told of, though a small write would still fit', async () => {
    await addTrigger('after insert on headwater.events', 'raise disk_full');
    const store = storeWith({});
    await expect(new Channel({ store }).publish({ data: 'a' })).rejects.toThrow('disk_full');
    expect(store.isAvailable).toBe(false);
  });

  test('a publish whose statement times out after its commit is not tried again', async () => {
    const pool = database.newPool();
    const send = pool.query.bind(pool);
    pool.query = async (statement) => {
      pool.query = send;
      await send(statement);
      return send('set local statement_timeout = 1; select pg_sleep(60)');
    };
    const channel = new Channel({ store: new PostgresStore(pool) });
    await expect(channel.publish({ data: 'once' })).rejects.toThrow(/may or may not have run/);
    expect(await replayOf(channel, { after: 'start' })).toEqual(['once']);
  });

  test.each([
    [
      'is read-only',
      /read-only/,
      async ({ pool }) => {
        const setTo = async (value) => {
          await query(`alter system set default_transaction_read_only = ${value}`);
          await query('select pg_reload_conf()');
          await eventually(
            async () =>
              (await pool.query('show transaction_read_only')).rows[0].transaction_read_only === value,
          );
        };
        await setTo('on');
        return () => setTo('off');
      },
    ],
    [
      'has a full disk',
      /No space left/,
      () =>
        addTrigger(
          'after insert on headwater.changes',
          `raise disk_full using message = 'No space left on device'`,
        ),
    ],
    [
      'times out each write',
      /statement timeout/,
      () => addTrigger('after insert on headwater.changes', 'perform pg_sleep(60)'),
    ],
  ])(
    'a database that %s is unavailable until it takes writes again, though it answers polls',
    async (_, cause, begin) => {
      const store = storeWith({ statement_timeout: 300 });
      const channel = new Channel({ store });
      const client = await subscribe(channel);
      const end = await begin(store);
      try {
        await expect(channel.publish({ data: 'lost' })).rejects.toThrow(cause);
        expect((await store.changes.nth(1)).error.message).toMatch(cause);
        const calls = createLog();
        store.pool.on('acquire', () => calls.add({}));
        await calls.nth(30);
        expect([store.isAvailable, store.changes.entries.length]).toEqual([false, 1]);
      } finally {
        await end();
      }
      expect((await store.changes.nth(2)).isAvailable).toBe(true);
      await channel.publish({ data: 'back' });
      await client.untilData('back');
      expect(client.lines).toEqual(['open', 'message:back']);
    },
  );
});
