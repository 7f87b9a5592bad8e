// Publishes through a hub, with bare inserts and through Socket.IO's adapter, in turns on one pool.
import { check, median } from '../harness.js';
import { finish, job, keepInFlight } from './job.js';
import { driver, hub, pool, startSocketIo } from './postgres-job.js';

const [TURNS, EVENTS, CHANNELS] = [5, 4000, 100];
const data = 'x'.repeat(100);
const table = `bare_${process.pid}`;
await driver.query(pool, `create table ${table} (id bigserial primary key, channel text, data text)`, []);

// Each driver at its best: with a prepared statement.
const text = `insert into ${table} (channel, data) values ($1, $2)`;
const contenders = {
  'one INSERT each': (name) =>
    job.driver === 'pg'
      ? pool.query({ name: 'insert', text, values: [name, data] })
      : pool.unsafe(text, [name, data], { prepare: true }),
  'hub.publish': (name) => hub.publish(name, { data }),
};
if (job.driver === 'pg') {
  const { emit } = startSocketIo();
  contenders['Socket.IO adapter, which stores nothing'] = (name) => emit(name, data);
}

// The first turn warms the JIT and the plans.
const rates = Object.keys(contenders).map(() => []);
for (let turn = 0; turn <= TURNS; turn++) {
  for (const [index, send] of Object.values(contenders).entries()) {
    const start = performance.now();
    await keepInFlight(EVENTS, (number) => send(`${table} ${number % CHANNELS}`));
    if (turn) rates[index].push((1000 * EVENTS) / (performance.now() - start));
  }
}
const id = await hub.publish(`${table} 0`, { data });
check('The store', parseInt(id) - 1, ((TURNS + 1) * EVENTS) / CHANNELS);
finish(Object.fromEntries(Object.keys(contenders).map((name, index) => [name, median(rates[index])])));
