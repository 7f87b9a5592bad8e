import { readFileSync } from 'node:fs';
import { Channel, Hub, ListenerRegistry } from 'headwater-sse/server';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { closing, serveStreams } from '../../support/streams.js';
import { serveHub } from '../suite/hub.js';
import { gapAfter, numbers, replayOf, subscribe } from '../suite/readers.js';
import { createStreams, hosts } from '../suite/resumable-readers.js';
import { eventually, openSession, PUBLISH } from './database.js';
import { describeSetups, expectToWork, fixtureOf, GRANTS_OF_FORMAT_1, historyOf } from './schemas.js';

const NEWS = ['one', 'two\né\0', '{"n":3}', 'in the outbox'];

const ORDERS = `
  create table orders (id int, user_id int, state text);
  create function publish_order() returns trigger language plpgsql as $$
  begin
    perform headwater.publish('user:' || new.user_id, 'order', row_to_json(new));
    return null;
  end $$;
  create trigger publish_order after insert or update on orders for each row execute function publish_order();
  alter table orders owner to shop;
  alter function publish_order owner to shop`;

const idHeldIn = (format, name) =>
  new RegExp(`In the channel ${name}, a client holds (\\S+)`).exec(
    readFileSync(fixtureOf(format), 'utf8'),
  )[1];

describeSetups((database) => {
  const { dump, load, newStore, query, scalar } = database;

  test.each([1, 2])('what was stored in format %i opens whole, and goes on', async (format) => {
    await load(format);
    const store = newStore();
    await store.migrate();

    const channel = new Channel({ store, name: 'news' });
    const reader = await subscribe(channel, { lastEventId: idHeldIn(format, 'news') });
    expect(await channel.publish({ data: 'new' })).toMatch(/^5-/);
    await reader.untilData('new');
    expect(reader.data()).toEqual([...NEWS.slice(1), 'new']);
    expect(await historyOf(store, 'news')).toEqual([...NEWS, 'new']);

    const streams = createStreams({ store });
    const ask = hosts.respond(streams);
    const answer = await (await ask('answer')).toEnd();
    expect([await streams.state('answer'), answer.data]).toEqual(['done', ['a', 'b', '[DONE]']]);
    const [, tag] = /\t2\t(\w+)\t18\tdone\t/.exec(readFileSync(fixtureOf(format), 'utf8'));
    expect((await (await ask('answer', { id: `1-${tag}` })).toEnd()).data).toEqual(['b', '[DONE]']);

    const registry = new ListenerRegistry({ store });
    afterwards(() => registry.close());
    const [id] = await registry.listRegistrants();
    const { url } = await serveStreams((stream) => registry.registerListener(id, stream));
    const { data } = await connect(url, {}, 'task.completed').until('task.completed');
    expect(JSON.parse(data)).toEqual({ taskId: 'report', result: 42 });
  });

  test.each([1, 2])(
    'a new schema is the same as one that was made in format %i and migrated',
    async (format) => {
      const fresh = await dump('--schema-only');
      await load(format);
      await newStore().migrate();
      expect(await dump('--schema-only')).toBe(fresh);
    },
  );

  test('a disconnect in the outbox of format 2 is obeyed, and is no event', async () => {
    await load(2);
    const store = newStore();
    await store.migrate();
    expect(await historyOf(store, 'revoked')).toEqual(['stored', 'after the disconnect']);
    // No stream can be older than this row, so only the table shows its effect.
    const disconnected = `select disconnected_at > 0 from headwater.channels where key = headwater.key_of($1)`;
    expect(await scalar(disconnected, 'channel:revoked')).toBe(true);
  });

  test("in format 2, a history that was begun again outlasts the sweep of its predecessor's events", async () => {
    await load(2);
    const store = newStore();
    await store.migrate();
    const before = await database.countOf('events');
    const channel = new Channel({ store, name: 'again' });
    const reader = await subscribe(channel, { lastEventId: idHeldIn(2, 'again') });
    await eventually(async () => (await database.countOf('events')) < before - 90);
    expect(await channel.publish({ data: 'third' })).toMatch(/^3-/);
    await reader.untilData('third');
    expect(reader.data()).toEqual(['second', 'third']);
    expect(await historyOf(store, 'again')).toEqual(['first', 'second', 'third']);

    const [, deletedId] = /One of them is (\S+)/.exec(readFileSync(fixtureOf(2), 'utf8'));
    expect((await replayOf(channel, {}, deletedId))[0]).toBe(gapAfter(deletedId));
  });

  test('an outbox of several moves keeps its order, and comes before what is published afterwards', async () => {
    await load(1);
    const store = newStore();
    await query(
      `select headwater.publish((n % 3)::text, null, (n / 3)::text) from generate_series(0, 2699) n`,
    );
    await store.migrate();
    for (const name of numbers(3)) await query(PUBLISH, name, null, 'later');
    for (const name of numbers(3)) expect(await historyOf(store, name)).toEqual([...numbers(900), 'later']);
  });

  test("the app's trigger and grants go on working, and the SQL disconnect needs a grant of its own", async () => {
    await load(1);
    await query(`${ORDERS}; ${GRANTS_OF_FORMAT_1}`);
    // This session has planned the trigger's call before the upgrade.
    const shop = await openSession(database, { user: 'shop' });
    await shop(`insert into orders values (7, 42, 'open')`);
    await newStore().migrate();
    await shop(`update orders set state = 'paid in full'`);

    const hub = new Hub({ store: database.storeOf('web') });
    afterwards(() => hub.close());
    const { url, stream } = await serveStreams((each) =>
      hub.subscribe(each, ['user:42'], { after: 'start' }),
    );
    const client = connect(url, { reconnect: false }, 'order');
    await client.until('order', 2);
    expect(client.data().map((data) => JSON.parse(data).state)).toEqual(['open', 'paid in full']);
    for (const type of ['text', 'jsonb'])
      await shop(`select headwater.publish('user:42', null, '1'::${type})`);
    await client.until('message', 2);

    const disconnect = `select headwater.disconnect('user:42')`;
    await expect(shop(disconnect)).rejects.toThrow('permission denied for function disconnect');
    await query('grant execute on function headwater.disconnect(text) to shop');
    await shop(disconnect);
    await closing(await stream());
  });

  test('ten processes can upgrade at once', async () => {
    await load(1);
    const stores = range(10).map(() => newStore());
    await Promise.all(stores.map((store) => store.migrate()));
    expect(await historyOf(stores[9], 'news')).toEqual(NEWS);
  });

  test('on format 1, a store gives an error that names migrate(), changes nothing, and works after it', async () => {
    await load(1);
    const before = await dump();
    const hub = database.newHub();
    const refusal = { kind: 'request', message: expect.stringContaining('migrate()') };
    await expect(hub.publish('a', { data: 'refused' })).rejects.toMatchObject(refusal);
    await expect(hub.position(['a'])).rejects.toMatchObject(refusal);
    expect(await dump()).toBe(before);

    await newStore().migrate();
    const { join, publish, settled } = await serveHub(hub);
    const client = await join(['a'], { after: 'start' });
    await publish('a1');
    expect((await settled(client, 'a')).events).toEqual(['a1']);
  });

  test('schema_format() stays 1 for the old processes, and a store accepts 2 as well', async () => {
    await load(1);
    await newStore().migrate();
    expect(await scalar('select headwater.schema_format()')).toBe(1);
    await query(
      `create or replace function headwater.schema_format() returns int language sql as 'select 2'`,
    );
    const store = newStore();
    await store.migrate();
    await expectToWork(store);
    expect(await scalar('select headwater.schema_format()')).toBe(2);
  });

  describe('the routines', () => {
    const reviseBy = (step) =>
      scalar('select headwater.schema_revision()').then((revision) =>
        query(`create or replace function headwater.schema_revision() returns int
            language sql as 'select ${revision + step}';
          create or replace function headwater.new_tag() returns text language sql as $$ select 'abcdefabcdef' $$`),
      );

    test('of a lower revision are replaced', async () => {
      const fresh = await dump('--schema-only');
      await reviseBy(-1);
      await newStore().migrate();
      expect(await dump('--schema-only')).toBe(fresh);
    });

    test('of a higher revision are left alone, though they lack one of ours', async () => {
      await reviseBy(1);
      await query('drop function headwater.maintain()');
      const later = await dump('--schema-only');
      const store = newStore();
      await store.migrate();
      expect(await dump('--schema-only')).toBe(later);
      await expectToWork(store);
    });
  });
});
