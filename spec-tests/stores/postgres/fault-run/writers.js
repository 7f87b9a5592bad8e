import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../../support/fixtures.js';

export const NAMES = ['a', 'b', 'c'];
/** Each disconnect of this channel is rolled back. */
export const SPARED = 'c';

/** What has been tried. Each entry has the ticks of its call, and of its transaction's last reply. */
export class Journal {
  /** By their data, which begins with the channel's name. */
  events = new Map();
  disconnects = new Map();
  isOver = false;
  #ticks = 0;

  tick() {
    return this.#ticks++;
  }

  addEvent(name, transaction) {
    const data = `${name}${this.events.size}`;
    this.events.set(data, { name, transaction, calledAt: this.tick() });
    return data;
  }

  addDisconnect(name, transaction) {
    const label = `disconnect ${this.disconnects.size}`;
    this.disconnects.set(label, { name, transaction, calledAt: this.tick() });
    return label;
  }

  /** The data of each `hub.publish` that had this outcome. */
  withOutcome(outcome) {
    return [...this.events.keys()].filter((data) => this.events.get(data).transaction.outcome === outcome);
  }
}

/** Runs `steps` in a transaction. Each event and disconnect has a row in `ledger`, which shares its fate. */
export async function transact({ pool, journal }, { isolation = 'read committed', commits = true }, steps) {
  const transaction = { committedAt: Infinity };
  const client = await pool.connect();
  const record = (entries) => client.query('insert into ledger select unnest($1::text[])', [entries]);

  async function publish(name, count = 1) {
    const list = range(count).map(() => journal.addEvent(name, transaction));
    await record(list);
    await client.query('select headwater.publish($1, null, unnest($2::text[]))', [name, list]);
  }
  async function disconnect(name) {
    await record([journal.addDisconnect(name, transaction)]);
    await client.query('select headwater.disconnect($1)', [name]);
  }
  async function undo(step) {
    await client.query('savepoint s');
    await step();
    await client.query('rollback to s');
  }

  try {
    await client.query(`begin isolation level ${isolation}`);
    await steps({ publish, disconnect, undo, query: (statement) => client.query(statement) });
    await client.query(commits ? 'commit' : 'rollback');
    transaction.committedAt = journal.tick();
  } finally {
    client.release(transaction.committedAt === Infinity);
  }
}

export async function keepTransacting(run, random) {
  while (!run.journal.isOver) {
    const options = { isolation: ['read committed', 'serializable'][random(2)], commits: random(5) > 0 };
    await transact(run, options, async ({ publish, disconnect, undo }) => {
      for (let steps = 1 + random(3); steps; steps--) {
        const [name, isUndone] = [NAMES[random(NAMES.length)], !random(4)];
        // A disconnect is rare, so that a stream lasts long enough to meet the other faults.
        const disconnects = !random(300) && (name !== SPARED || isUndone || !options.commits);
        async function step() {
          if (disconnects) await disconnect(name);
          await publish(name);
        }
        await (isUndone ? undo(step) : step());
        await sleep(random(20) ? random(40) : 500);
      }
    }).catch((error) => {
      // Class 40 has deadlocks and serialization failures, and class 42 has mistakes in the SQL.
      if (/^4[02]/.test(error.code)) throw error;
      return sleep(50);
    });
  }
}

/** On a connection of its own, so that the processes take turns and nothing sends it again. */
const post = (url) =>
  new Promise((resolve, reject) => {
    request(url, { method: 'POST', agent: false }, resolve).on('error', reject).end();
  }).then(text);

/** Has the processes call `hub.publish`. The outcome is `resolved`, `rejected <SQLSTATE>` or `unknown`. */
export async function keepPublishing({ processes, journal }, random) {
  while (!journal.isOver) {
    const [name, transaction] = [NAMES[random(NAMES.length)], { committedAt: Infinity }];
    const data = journal.addEvent(name, transaction);
    transaction.outcome = await post(`${processes.url}?name=${name}&data=${data}`).catch(() => 'unknown');
    if (transaction.outcome === 'resolved') transaction.committedAt = journal.tick();
    await sleep(random(60));
  }
}
