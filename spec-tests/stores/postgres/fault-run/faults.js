// Each fault takes the run, and resolves once it has struck and is lifted. A bulk goes on into the next fault.
import { eventually } from '../database.js';
import { NAMES, SPARED, transact } from './writers.js';

const CANCELLED = 'rejected 57014';
const STORES = `from pg_stat_activity where usename = 'web'`;

const killProcess = ({ processes, random }) => processes.restart(random(2));
const killDatabase = ({ database }) => database.restart();

/** A role's settings hold only for new connections. */
async function withSettings({ database }, settings, untilStruck) {
  const reconnect = () => database.query(`select pg_terminate_backend(pid) ${STORES}`);
  for (const setting of settings) await database.query(`alter role web set ${setting}`);
  await reconnect();
  await untilStruck();
  await database.query('alter role web reset all');
  await reconnect();
}

/** Returns a function that lists the events whose `hub.publish` has been cancelled since. */
function watchCancels({ journal }) {
  const earlier = new Set(journal.withOutcome(CANCELLED));
  return () => journal.withOutcome(CANCELLED).filter((data) => !earlier.has(data));
}

function timeOut(run) {
  const cancelled = watchCancels(run);
  const settings = [`statement_timeout = ${1 + run.random(5)}`];
  return withSettings(run, settings, () => eventually(() => cancelled().length > 10));
}

/** The timeout comes during the commit, so the call fails although its events are stored. */
function timeOutInCommit(run) {
  const cancelled = watchCancels(run);
  const IS_STORED = `select exists (
    select from headwater.events where text in (select convert_to(unnest($1::text[]), 'UTF8'))
  )`;
  const texts = () => cancelled().map((data) => `data: ${data}\n\n`);
  return withSettings(run, ['statement_timeout = 95', 'commit_delay = 100000'], () =>
    eventually(() => texts().length && run.database.scalar(IS_STORED, texts())),
  );
}

function cancelCalls(run) {
  const cancelled = watchCancels(run);
  return eventually(async () => {
    for (let count = 10; count; count--) await run.database.query(`select pg_cancel_backend(pid) ${STORES}`);
    return cancelled().length > 2;
  });
}

/** Holds the stores' lock until their calls have given up on it, and have come again. */
function holdLock(run) {
  const [calls, goal] = [new Set(), 3 + run.random(3)];
  const WAITING = `select pid || ' ' || query_start as call ${STORES} and wait_event = 'advisory'`;
  return transact(run, { commits: run.random(2) > 0 }, async ({ query }) => {
    await query('select headwater.maintain()');
    await eventually(async () => {
      for (const { call } of await run.database.query(WAITING)) calls.add(call);
      return calls.size >= goal;
    });
  });
}

function bulkOnFollowedChannel(run) {
  const [name, count] = [NAMES[run.random(NAMES.length)], 1500 + run.random(2000)];
  return transact(run, {}, ({ publish }) => publish(name, count));
}

export const OTHER_CHANNELS = 4000;

function bulkOnOtherChannels({ database }) {
  return database.query(
    `select count(headwater.publish('other:' || id, null, 'bulk')) from generate_series(1, ${OTHER_CHANNELS}) id`,
  );
}

async function disconnectLiveStreams(run) {
  const name = NAMES.filter((each) => each !== SPARED)[run.random(NAMES.length - 1)];
  await eventually(() => run.clients.every(({ streams, polling }) => polling || streams.at(-1)?.isLive));
  await transact(run, { commits: false }, ({ disconnect }) => disconnect(SPARED));
  // With enough events around it, the disconnect is moved from the outbox in a later call than the first of them.
  const [before, after] = [[1, 1200][run.random(2)], 1 + run.random(20)];
  await transact(run, {}, async ({ publish, disconnect, undo }) => {
    await undo(() => disconnect(SPARED));
    await publish(name, before);
    await disconnect(name);
    await publish(name, after);
  });
}

const ROUND = [
  ...[killProcess, killProcess, killProcess, killDatabase, killDatabase],
  ...[timeOut, timeOutInCommit, cancelCalls, holdLock],
  ...[bulkOnFollowedChannel, bulkOnOtherChannels, disconnectLiveStreams],
];

/** Every kind of fault, with one bulk on the other channels, in an order that the seed picks. */
export function roundOfFaults(random) {
  const left = [...ROUND];
  return ROUND.map(() => left.splice(random(left.length), 1)[0]);
}
