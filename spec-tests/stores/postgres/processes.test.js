import { PostgresStore } from 'headwater-sse/postgres';
import { Channel, Hub } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { range } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { outputOf } from '../../support/processes.js';
import { describeWith } from '../../support/requirements.js';
import { closing } from '../../support/streams.js';
import { createRequestContext } from '../suite/async-context.js';
import { serveHub } from '../suite/hub.js';
import { startApp } from '../suite/listeners.js';
import { GAP, gapAfter, numbers, subscribe } from '../suite/readers.js';
import { aborted, byHand, createStreams, hosts } from '../suite/resumable-readers.js';
import { NEVER, scriptOn, useDatabase } from './database.js';

describeWith({ postgres15 }, 'processes that share a database', () => {
  const database = useDatabase();
  const { newChannel, newStore } = database;

  test('what a process publishes reaches its own subscribers with no poll', async () => {
    const store = newStore(NEVER);
    const client = await subscribe(new Channel({ store }));
    const id = await new Hub({ store }).publish('default', { data: 'a' });
    expect(await client.untilData('a')).toMatchObject({ lastEventId: id });
  });

  test('two publishers keep their order and their ids, over more channels than one call takes', async () => {
    const client = await subscribe(newChannel({ name: '0' }));
    const hubs = [database.newHub(), database.newHub()];
    const published = [];
    for (const number of range(300)) {
      for (const [index, hub] of hubs.entries()) {
        const data = `${index} ${number}`;
        published.push(hub.publish('0', { data }).then((id) => [id, data]));
        if (number === 100) for (const name of range(1500)) void hub.publish(`other ${name}`, { data });
      }
      if (number % 7 === 0) await new Promise(setImmediate);
    }
    const expected = new Map(await Promise.all(published));
    await client.until('message', 600);
    expect(new Map(client.messages().map(({ lastEventId, data }) => [lastEventId, data]))).toEqual(expected);
    for (const index of '01')
      expect(client.data().flatMap((data) => (data[0] === index ? data.slice(2) : []))).toEqual(numbers(300));
  });

  test('names that UTF-8 cannot tell apart are different channels', async () => {
    const channels = ['\ud800', '\ud801', '\ufffd'].map((name) => newChannel({ name }));
    for (const channel of channels) expect(await channel.publish({ data: 'a' })).toMatch(/^1-/);
  });

  test("delete() gives another process's clients a gap", async () => {
    const client = await subscribe(newChannel());
    const id = await newChannel().publish({ data: 'old' });
    await client.untilData('old');
    await newChannel().delete();
    expect((await client.until(GAP)).data).toBe(gapAfter(id));
  });

  test.each([
    ['its own', true],
    ["another process's", false],
  ])(
    'a subscriber that joins before a delete is heard of misses none of %s later events',
    async (_, isOwn) => {
      const [here, there] = [newChannel({ store: newStore(NEVER) }), newChannel()];
      await subscribe(here);
      await there.delete();
      await there.publish({ data: 'earlier' });
      const client = await subscribe({
        async subscribe(stream) {
          const joining = here.subscribe(stream);
          // Once this resolves, the subscriber's position has been read too.
          if (!isOwn) await here.position();
          await Promise.all([joining, (isOwn ? here : there).publish({ data: 'later' })]);
          await here.publish({ data: 'end' });
        },
        close: () => here.close(),
      });
      await client.untilData('end');
      expect(client.data()).toEqual(['later', 'end']);
    },
  );

  test('a disconnect survives a delete, and no later event gets past it', async () => {
    const { hub, join } = await serveHub(new Hub({ store: newStore(NEVER) }));
    const client = await join(['a'], { reconnect: false });
    const other = database.newHub();
    await Promise.all([other.disconnect('a'), other.delete('a'), other.publish('a', { data: 'secret' })]);
    await hub.publish('a', { data: 'secret' });
    await closing(client.stream);
    await client.until('error');
    expect(client.data()).toEqual([]);
  });

  test('a completion or a removal in one process reaches a listener on another', async () => {
    const [here, there] = [await startApp({ store: newStore() }), await startApp({ store: newStore() })];
    const listener = await there.listen('é\0');
    const { id } = listener;
    const result = listener.submitTask('slow');
    await here.registry.notifyCompletion(id, 'slow', 'from afar');
    expect(await result).toBe('from afar');
    const registered = listener.next('registered');
    await here.registry.disconnectRegistrant(id);
    expect((await registered).id).not.toBe(id);
  });

  test.each(['cancel', 'delete'])(
    "%s in one process reaches another's producer and reader",
    async (method) => {
      const [here, there] = range(2).map(() => createStreams({ store: newStore(), leaseTimeout: 3_600_000 }));
      const hand = byHand();
      hand.send('a');
      const reader = await (await hosts.respond(there)('k', { produce: hand.produce })).until('a');
      await here[method]('k');
      await aborted(hand.signal);
      expect((await reader.toEnd()).data).toEqual(['a', 'cancelled']);
    },
  );

  test('a delete is a cancel to a reader whose process has not yet polled for the last events', async () => {
    const [here, there] = range(2).map(() => createStreams({ store: newStore(NEVER) }));
    const hand = byHand();
    hand.send('a');
    const near = await (await hosts.respond(here)('k', { produce: hand.produce })).until('a');
    const far = await (await hosts.respond(there)('k')).until('a');
    hand.send('b');
    await near.until('b');
    await here.delete('k');
    // Every call is a poll too.
    await there.state('k');
    expect((await far.toEnd()).data).toEqual(['a', 'cancelled']);
  });

  test.each([
    ['the process that deletes', true],
    ['another process', false],
  ])('a cancel and then a delete are a cancel to a reader in %s', async (_, isDeleter) => {
    const [here, there] = range(2).map(() => createStreams({ store: newStore(NEVER) }));
    const hand = byHand();
    hand.send('a');
    await (await hosts.respond(here)('k', { produce: hand.produce })).until('a');
    const far = await (await hosts.respond(there)('k')).until('a');
    await here.cancel('k');
    await (isDeleter ? there : here).delete('k');
    await there.state('k');
    expect((await far.toEnd()).data).toEqual(['a', 'cancelled']);
  });

  test("a publish and the polls that follow it query the pool in no request's async context", async () => {
    const [context, queries, pool] = [createRequestContext(), createLog(), database.newPool()];
    const query = pool.query.bind(pool);
    pool.query = (...values) => (queries.add({ request: context.getStore() }), query(...values));
    const channel = new Channel({ store: new PostgresStore(pool, { pollInterval: 5 }) });
    await context.run('subscriber', () => subscribe(channel));
    await context.run('publisher', () => channel.publish({ data: 'a' }));
    await queries.nth(queries.entries.length + 3);
    expect(queries.entries.filter(({ request }) => request)).toEqual([]);
  });

  test('a stream whose process has died is lost once its lease runs out', async () => {
    await outputOf(
      scriptOn(
        database,
        `await new ResumableStreams({ store, leaseTimeout: 2000 }).start('k', async function* () {
          yield { data: 'a' };
          while (!(await pool.query('select from headwater.events')).rowCount);
          process.exit();
        });`,
      ),
    );
    const reader = await hosts.respond(createStreams({ store: newStore(), leaseTimeout: 2000 }))('k');
    expect((await reader.toEnd()).data).toEqual(['a', 'lost']);
  });

  test('a poll is one query of the same size, for 1 channel or 2,000, and none goes once they are left', async () => {
    const script = `
      const sizes = [];
      const { query } = pool;
      pool.query = (...parts) => (sizes.push(JSON.stringify(parts).length), query.apply(pool, parts));
      const hub = new Hub({ store });
      async function observe() {
        sizes.length = 0;
        const start = performance.now();
        await sleep(600);
        return { sizes: [...sizes], intervals: (performance.now() - start) / 50 };
      }
      await follow(hub, ['0']);
      const few = await observe();
      await Promise.all(Array.from({ length: 2000 }, (_, name) => follow(hub, [String(name)])));
      const many = await observe();
      await hub.close();
      await hub.position(['0']);
      await hub.position(['0']);
      await hub.position(['0']);
      console.log(JSON.stringify({ few, many, none: await observe() }));`;
    // It never ends its pool, so it exits only if the store keeps neither a timer nor a connection.
    const { few, many, none } = JSON.parse(await outputOf(scriptOn(database, script)));
    for (const { sizes, intervals } of [few, many]) {
      expect(sizes.length).toBeGreaterThan(0);
      expect(sizes.length).toBeLessThan(1.1 * intervals + 2);
      expect(Math.max(...sizes)).toBeLessThan(250);
    }
    expect(none.sizes).toEqual([]);
  });
});
