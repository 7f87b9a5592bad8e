import { Channel, ListenerRegistry } from 'headwater-sse/server';
import { afterwards, range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { outputOf } from '../../support/processes.js';
import { describeWith } from '../../support/requirements.js';
import { numbers, replayOf, subscribe } from '../suite/readers.js';
import { createStreams, eventsOf } from '../suite/resumable-readers.js';
import { eventually, PUBLISH, scriptOn, SERIALIZABLE, useDatabase } from './database.js';

describeWith({ postgres15 }, 'upkeep', () => {
  const database = useDatabase({ settings: SERIALIZABLE });
  const { countOf, newChannel, newStore, query } = database;
  const maintain = () => query('set transaction isolation level read committed; select headwater.maintain()');

  async function rowCounts() {
    const tables = await query(`select tablename from pg_tables where schemaname = 'headwater'`);
    const counts = await Promise.all(
      tables.map(async ({ tablename }) => [tablename, await countOf(tablename)]),
    );
    return Object.fromEntries(counts.filter(([, count]) => count));
  }
  async function untilRowsAre(expected, upkeep) {
    await eventually(async () => {
      await upkeep?.();
      const counts = await rowCounts();
      return Object.keys(counts).every((table) => counts[table] === expected[table]);
    }).catch(() => {});
    expect(await rowCounts()).toEqual(expected);
  }

  test('after ttl, a store that is in use leaves no row but the newest change', async () => {
    const store = newStore();
    const hub = database.newHub({ store, ttl: 200 });
    await Promise.all(range(2000).map((name) => hub.publish(`${name}`, { data: 'x' })));
    await Promise.all([hub.disconnect('0'), hub.disconnect('no history'), hub.delete('0')]);
    const channel = new Channel({ store, ttl: 200 });
    await subscribe(channel);
    await query(PUBLISH, 'default', null, 'x');
    await channel.close();
    const streams = createStreams({ store, ttl: 200 });
    await streams.start('k', eventsOf(['a']));
    await streams.close();
    const registry = new ListenerRegistry({ store, timeout: 200 });
    afterwards(() => registry.close());
    await registry.notifyCompletion(await registry.makeId('a'), 'task');
    await untilRowsAre({ changes: 1 });
  });

  test('with no store in use, maintain() moves and expires rows', async () => {
    await newChannel({ ttl: 100 }).publish({ data: 'expires' });
    await query(PUBLISH, 'kept', null, 'x');
    await untilRowsAre({ changes: 1, channels: 1, events: 1 }, maintain);
    await expect(query('select headwater.maintain()')).rejects.toThrow('read committed');
  });

  test("a channel keeps the limits of the last that used it, or else a hub's defaults", async () => {
    await newChannel({ history: 5 }).position();
    await newChannel({ history: 2 }).position();
    await newChannel({ name: 'bytes', historyBytes: 40 }).position();
    for (const name of ['default', 'bytes', 'unused'])
      await query(`select headwater.publish($1, null, n::text) from generate_series(1, 1200) n`, name);
    await untilRowsAre({ changes: 1, channels: 3, events: 2 + 3 + 1000 }, maintain);
    const lives =
      await query(`select ceil(extract(epoch from nullif(expires_at, 'infinity') - now()) / 3600)::int
      as hours from headwater.channels order by max_count, max_bytes`);
    expect(lives.map(({ hours }) => hours)).toEqual([null, null, 24]);
  });

  test('one maintain() deletes all that is due, however many sweeps that takes', async () => {
    await query(`select headwater.publish('a', null, 'x') from generate_series(1, 12000)`);
    await maintain();
    await query(`update headwater.events set stored_at = now() - interval '1 minute';
      update headwater.channels set sweep_at = now()`);
    await maintain();
    expect(await countOf('events')).toBe(1000);
  });

  test('after a million events the tables are the size of the kept history, once vacuumed', async () => {
    const size = async () => {
      await query('vacuum full');
      return database.scalar(`select sum(pg_total_relation_size(oid))::float from pg_class
        where relnamespace = 'headwater'::regnamespace and relkind = 'r'`);
    };
    const publish = (from, to) =>
      outputOf(
        scriptOn(
          database,
          `const hub = new Hub({ store });
          for (let next = ${from}; next < ${to}; )
            await Promise.all(Array.from({ length: 5000 }, () => hub.publish(String(next % 10), { data: 1e6 + next++ })));`,
        ),
      );
    await publish(0, 10_000);
    const kept = await size();
    await publish(10_000, 1_000_000);
    await untilRowsAre({ changes: 1, channels: 10, events: 10_000 }, maintain);
    expect((await size()) / kept).toBeLessThan(1.05);
    const replay = await replayOf(newChannel({ name: '9' }), { after: 'start' });
    expect([replay.length, replay.at(-1)]).toEqual([1000, '1999999']);
  }, 300_000);

  test('an outbox of 100,000 rows, 100 MB, is drained by a process with a heap of 32 MB', async () => {
    await query(
      `select headwater.publish('default', null, rpad(n::text, 1000)) from generate_series(0, 99999) n`,
    );
    // The server's process is the one that moves the rows. Its own memory leaves out the shared buffers.
    const script = `
      import { readFileSync } from 'node:fs';
      const { rows: [{ pid }] } = await pool.query('select pg_backend_pid() as pid');
      let most = 0;
      const timer = setInterval(() => {
        most = Math.max(most, /RssAnon:\\s*(\\d+)/.exec(readFileSync('/proc/' + pid + '/status', 'utf8'))[1]);
      }, 5);
      console.log(await new Hub({ store }).publish('default', { data: 'last' }), most / 1024);
      clearInterval(timer);`;
    const [id, megabytes] = (await outputOf(scriptOn(database, script), ['--max-old-space-size=32'])).split(
      ' ',
    );
    expect([parseInt(id), await countOf('outbox')]).toEqual([100_001, 0]);
    expect(Number(megabytes)).toBeGreaterThan(0);
    expect(Number(megabytes)).toBeLessThan(40);
    const replay = await replayOf(newChannel(), { after: 'start' });
    expect(replay.map((data) => data.trim())).toEqual([...numbers(100_000).slice(-999), 'last']);
  }, 300_000);
});
