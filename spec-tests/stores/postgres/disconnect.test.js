import { Hub } from 'headwater-sse/server';
import { samplesOf } from '../../package/samples.js';
import { postgres18 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { closing } from '../../support/streams.js';
import { serveHub } from '../suite/hub.js';
import { numbers } from '../suite/readers.js';
import { NEVER, openSession, PUBLISH, SERIALIZABLE, useDatabase } from './database.js';

const DISCONNECT = 'select headwater.disconnect($1)';

describeWith({ postgres18 }, 'the SQL function disconnect', () => {
  const database = useDatabase({ prefix: postgres18, settings: SERIALIZABLE });
  const { newHub, newStore, query } = database;

  test("the page's transaction ends that channel's streams in every process, and no others", async () => {
    await query('create table members (list_id int, user_id int)');
    const [here, there] = [await serveHub(newHub()), await serveHub(newHub())];
    const ended = [
      await here.join(['list:7', 'a'], { reconnect: false }),
      await there.join(['list:7'], { reconnect: false }),
    ];
    const other = await here.join(['a']);
    await query(samplesOf('docs/postgres.md', 'sql').find((sql) => sql.includes('delete from members')));
    for (const { stream } of ended) await closing(stream);
    await query(PUBLISH, 'a', null, 'x');
    await other.untilData('x');
    expect([other.lines, ...ended.map(({ data }) => data())]).toEqual([['open', 'message:x'], [], []]);
  });

  test('it does nothing until it commits, and nothing if it is rolled back', async () => {
    const client = await (await serveHub(newHub())).join(['a']);
    const session = await openSession(database);
    await session('begin');
    await session(DISCONNECT, 'a');
    await query(PUBLISH, 'a', null, 'meanwhile');
    await client.untilData('meanwhile');
    await session(`rollback; begin; savepoint s; select headwater.disconnect('a'); rollback to s; commit`);
    await query(PUBLISH, 'a', null, 'after');
    await client.untilData('after');
    expect(client.lines).toEqual(['open', 'message:meanwhile', 'message:after']);
  });

  describe.each([0, 1, 999, 2500])('behind %d events in the outbox', (count) => {
    const before = `select count(headwater.publish('a', null, n::text)) from generate_series(0, ${count - 1}) n`;

    test.each([
      ['later in its transaction', `select headwater.publish('a', null, 'secret')`, () => {}],
      ['by this process after its commit', '', (hub) => hub.publish('a', { data: 'secret' })],
      [
        'by another process after its commit',
        '',
        () => newHub({ history: 1e4 }).publish('a', { data: 'secret' }),
      ],
    ])(
      'an event that is published %s reaches a client only if it is let back in',
      async (_, sql, publish) => {
        const { hub, join } = await serveHub(new Hub({ store: newStore(NEVER), history: 1e4 }));
        const client = await join(['a'], { reconnect: false });
        await query(`begin; ${before}; select headwater.disconnect('a'); ${sql}; commit`);
        await publish(hub);
        // Every call is a poll too.
        await hub.position(['a']);
        await client.until('error');
        expect(client.data()).toEqual(numbers(count).slice(0, client.data().length));

        const back = await join(['a'], { lastEventId: client.source.lastEventId });
        await back.untilData('secret');
        expect([...client.data(), ...back.data()]).toEqual([...numbers(count), 'secret']);
      },
    );
  });

  test('one that commits while a request is authorized keeps it out, though it waits behind a long outbox', async () => {
    const hub = newHub({ store: newStore(NEVER) });
    const answers = [['a'], ['a'], 403];
    const response = await hub.respond(new Request('http://127.0.0.1/'), async () => {
      if (answers.length === 2)
        await query(`select count(headwater.publish('a', null, 'x')) from generate_series(1, 3000);
          select headwater.disconnect('a')`);
      return answers.shift();
    });
    expect(response.status).toBe(403);
  });

  test('a hub that authorizes answers 503 while the schema is missing, and serves once it is there', async () => {
    const [store, errors] = [newStore({ schema: 'later' }), []];
    const hub = new Hub({ store });
    const respond = () =>
      hub.respond(new Request('http://127.0.0.1/'), () => ['a', 'b'], {
        onError: (error) => errors.push(error.message),
      });
    expect([(await respond()).status, errors]).toEqual([503, [expect.stringContaining('migrate()')]]);
    await store.migrate();
    await (await respond()).body.cancel();
    expect(errors).toHaveLength(1);
  });

  test('it is no event, and a channel that was never used is no error', async () => {
    await query(DISCONNECT, 'a');
    expect(await newHub().publish('a', { data: 'x' })).toMatch(/^1-/);
  });

  test("it does not wait for the store's lock", async () => {
    const holder = await openSession(database);
    await holder('begin isolation level read committed; select headwater.maintain()');
    await query(DISCONNECT, 'a');
    expect(await database.countOf('outbox')).toBe(1);
  });

  test.each([
    [null, /must not be null/],
    ['listener:a', /must not begin with listener:/],
  ])('it refuses the name %s', (name, message) => expect(query(DISCONNECT, name)).rejects.toThrow(message));
});
