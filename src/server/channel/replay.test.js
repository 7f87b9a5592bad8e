import { replayAndJoin } from './replay.js';
import { Tail } from './tail.js';

const idOf = (sequence) => `${sequence}-abc`;

/** A history in which, `limit` times, an entry is added and announced while a read's reply is on its way. */
function busyStore(limit) {
  const entries = [];
  let announce;
  function add() {
    const entry = { id: idOf(entries.length + 1), previousId: idOf(entries.length), text: '' };
    entries.push(entry);
    announce?.([entry]);
  }
  add();
  return {
    watch: (_, watcher) => ((announce = watcher), { stop() {} }),
    open: async () => ({ newestId: idOf(entries.length) }),
    async read(_, afterId) {
      const page = { entries: entries.slice(parseInt(afterId)), newestId: idOf(entries.length) };
      await null;
      if (limit-- > 0) add();
      return page;
    },
  };
}

test('a replay joins after one read, although the tail moves on during each', async () => {
  const store = busyStore(100);
  const tail = new Tail(store, 'name', { onEntry() {} });
  await tail.started;
  const got = [];
  const follower = {
    stream: { closed: false },
    sendEntries: (entries) => got.push(...entries.map(({ id }) => id)),
    join: () => got.push(`joined at ${tail.position}`),
  };
  await replayAndJoin(tail, follower, idOf(0));
  expect(got).toEqual([idOf(1), idOf(2), `joined at ${idOf(2)}`]);
});
