import { connect as connectSocket, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../faults/proxy.js';
import { afterwards, connect, range, serve } from '../../support/fixtures.js';
import { postgres15 } from '../../support/postgres-servers.js';
import { startScript } from '../../support/processes.js';
import { describeWith } from '../../support/requirements.js';
import { GAP } from '../suite/readers.js';
import { connectPool, eventually, PUBLISH, scriptOn, useDatabase } from './database.js';
import { nodePostgres } from './drivers.js';

/** A kill costs far more than a fault of the network, which is what `FAULTS` counts. */
const KILLS = Math.ceil(Number(process.env.FAULTS ?? 150) / 15);
const SEED = Number(process.env.SEED ?? 1);
const WRITERS = 20;
const NAMES = ['a', 'b', 'c'];

const SERVER = `
  import { createServer } from 'node:http';
  const hub = new Hub({ store, history: 1e7, historyBytes: Infinity });
  await hub.position(${JSON.stringify(NAMES)}).catch(() => {});
  const server = createServer((request, response) => {
    hub.subscribe(createEventStream(request, response, { retry: 20 }), ${JSON.stringify(NAMES)});
  }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

describeWith({ postgres15 }, `through ${KILLS} kills with seed ${SEED}`, () => {
  const database = useDatabase();

  /** Two processes, one on each driver, behind one address. */
  async function startProcesses() {
    const running = [];
    async function restart(index) {
      await running[index]?.stop();
      running[index] = startScript(scriptOn(database, SERVER, ['nodePostgres', 'postgresJs'][index]));
      running[index].port = Number((await running[index].printed(/port (\d+)\n/))[1]);
    }
    afterwards(() => Promise.all(running.map((each) => each.stop())));
    await Promise.all([restart(0), restart(1)]);

    let turn = 0;
    const { url } = await serve(
      createServer((client) => {
        const { port, child } = running[turn++ % 2];
        if (!port || child.signalCode) return client.destroy();
        const upstream = connectSocket(port, '127.0.0.1').on('error', () => client.destroy());
        client.on('error', () => {}).on('close', () => upstream.destroy());
        client.pipe(upstream).pipe(client);
      }),
    );
    return { url, restart };
  }

  /**
   * Runs transactions until `run.isOver`. Each event has a row in `ledger`, which shares its fate, and is in
   * `run.events` with the ticks of its call and of its commit's reply.
   */
  async function write(pool, random, run) {
    async function publish(client, transaction) {
      const name = NAMES[random(NAMES.length)];
      const data = `${name}${run.events.size}`;
      run.events.set(data, { transaction, calledAt: run.tick++ });
      await client.query('insert into ledger values ($1)', [data]);
      await client.query(PUBLISH, [name, null, data]);
    }

    while (!run.isOver) {
      const transaction = { committedAt: Infinity };
      let client;
      try {
        client = await pool.connect();
        await client.query(`begin isolation level ${['read committed', 'serializable'][random(2)]}`);
        for (let steps = 1 + random(3); steps; steps--) {
          const isUndone = !random(4);
          if (isUndone) await client.query('savepoint s');
          await publish(client, transaction);
          if (isUndone) await client.query('rollback to s');
          await sleep(random(20) ? random(40) : 500);
        }
        await client.query(random(5) ? 'commit' : 'rollback');
        transaction.committedAt = run.tick++;
        client.release();
      } catch (error) {
        client?.release(true);
        // Class 40 has deadlocks and serialization failures.
        if (error.code?.startsWith('40')) throw error;
        await sleep(50);
      }
    }
  }

  /** The events that came after one which they should have preceded. */
  function misplacedIn(list, events) {
    let latestCall = -1;
    const latestCallOf = new Map();
    return list.filter((data) => {
      const { transaction, calledAt } = events.get(data);
      const isMisplaced = transaction.committedAt < latestCall || latestCallOf.get(transaction) > calledAt;
      latestCall = Math.max(latestCall, calledAt);
      latestCallOf.set(transaction, calledAt);
      return isMisplaced;
    });
  }

  test(
    `each event that ${WRITERS} writers commit reaches each client once and in order, and no other does`,
    async () => {
      await database.query('create table ledger (data text)');
      const { url, restart } = await startProcesses();
      const lastEventId = await database.newHub({ history: 1e7, historyBytes: Infinity }).position(NAMES);
      const clients = range(4).map(() => connect(url, { lastEventId, reconnectInterval: 20 }, GAP));

      const run = { events: new Map(), tick: 0, isOver: false };
      afterwards(() => (run.isOver = true));
      const pool = connectPool(database, nodePostgres, { max: WRITERS });
      const writing = Promise.all(
        range(WRITERS).map((index) => write(pool, seededRandom(SEED * 100 + index), run)),
      );
      const random = seededRandom(SEED);
      for (const kill of range(KILLS)) {
        const goal = run.events.size + 50 + random(200);
        await Promise.race([writing, eventually(() => run.events.size > goal)]);
        await (kill % 3 === 2 ? database.restart() : restart(random(2)));
      }
      run.isOver = true;
      await writing;

      const ledger = (await database.query('select data from ledger')).map(({ data }) => data);
      for (const name of NAMES) await database.query(PUBLISH, name, null, `end ${name}`);
      await Promise.all(
        clients.map(({ until, untilData }) =>
          Promise.race([until(GAP), Promise.all(NAMES.map((name) => untilData(`end ${name}`)))]),
        ),
      );

      expect([ledger.length > 20 * KILLS, ledger.length < 0.8 * run.events.size]).toEqual([true, true]);
      const byChannel = ({ data }) => NAMES.map((name) => data().filter((each) => each[0] === name));
      for (const client of clients) {
        expect(
          client
            .data()
            .filter((data) => !data.startsWith('end'))
            .sort(),
        ).toEqual(ledger.sort());
        expect(byChannel(client)).toEqual(byChannel(clients[0]));
      }
      expect(byChannel(clients[0]).flatMap((list) => misplacedIn(list, run.events))).toEqual([]);
    },
    60_000 + KILLS * 10_000,
  );
});
