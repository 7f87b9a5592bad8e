// The order of steps when a store loses writes, or a history is deleted, and a process has yet to find out.
import { createParser } from 'headwater-sse';
import { Channel, createEventResponse } from 'headwater-sse/server';
import { Histories } from '../stores/model/simulated/histories.js';
import { afterwards, range } from '../support/fixtures.js';

const RETENTION = { count: 1000, ttl: Infinity };

/** The store answers within a turn, so a few turns finish all that the channel has to do. */
async function rest() {
  for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
}

/** A channel on a store that another process writes to, and that tells it only what the test says. */
function start({ isPolled } = {}) {
  const store = new Histories(() => true);
  let watcher;
  const reader = {
    isPolled,
    open: async (name) => store.open(name, RETENTION),
    check: async (name) => store.open(name, RETENTION),
    read: async (name, after, count) => store.read(name, after, count, RETENTION),
    watch: (_, given) => ((watcher = given), { stop() {} }),
  };
  const channel = new Channel({ name: 'a', store: { isStore: true, backend: { histories: () => reader } } });
  afterwards(() => channel.close());

  return {
    store,
    /** Returns the notification. */
    append: (data) => store.append('a', `data: ${data}\n\n`, RETENTION),
    tell: (...changes) => changes.forEach((change) => watcher(change)),
    /** Returns the list of what the client gets, which grows. */
    subscribe(after) {
      const got = [];
      const parser = createParser({
        onEvent: ({ type, data }) => got.push(type === 'message' ? data : 'gap'),
      });
      const { body } = createEventResponse(new Request('http://127.0.0.1/'), (stream) =>
        channel.subscribe(stream, { after }),
      );
      void body
        .pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write: (text) => parser.feed(text) }));
      return got;
    },
  };
}

const UNKNOWN = { kind: 'unknown' };
const idOf = ({ entries }) => entries[0].id;

test.each([
  ['from the first event on', 0],
  ['of a later event', 1],
])('a late notification %s repeats nothing once the store has gone back', async (_, skipped) => {
  const { store, append, tell, subscribe } = start();
  const got = subscribe();
  await rest();
  const changes = range(2).map(append);
  store.save();
  changes.push(append(2));
  tell(UNKNOWN);
  await rest();

  store.rollBack();
  tell(...changes.slice(skipped, 2));
  await rest();
  tell(append(3));
  await rest();
  expect(got).toEqual(['0', '1', '2', 'gap', '3']);
});

test.each([
  ['where the store has gone back to', 1],
  ['before that', 0],
])(
  'a client that joins %s, on a polled store, is told of the loss that its join uncovers',
  async (_, index) => {
    const { store, append, tell, subscribe } = start({ isPolled: true });
    const ids = range(2).map(append).map(idOf);
    store.save();
    const live = subscribe();
    await rest();
    tell(append(2));

    store.rollBack();
    const joining = subscribe(ids[index]);
    await rest();
    expect([live, joining]).toEqual([['2', 'gap'], ['gap']]);
  },
);

test('a client that comes with an id from after a delete gets no gap from a process that lags', async () => {
  const { store, append, tell, subscribe } = start();
  range(5).map(append);
  const live = subscribe();
  await rest();

  store.remove('a');
  const changes = ['x', 'y'].map(append);
  const joining = subscribe(idOf(changes[0]));
  await Promise.resolve();
  tell(...changes);
  await rest();
  expect([live, joining]).toEqual([['gap', 'x', 'y'], ['y']]);
});
