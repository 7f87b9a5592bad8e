import { setTimeout as pause } from 'node:timers/promises';
import { Channel, Hub } from 'headwater-sse/server';
import { seededRandom } from '../faults/proxy.js';
import { chromiumPath } from '../support/chromium.js';
import { range } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { startSite } from '../support/tabs.js';

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.TABS_RUNS ?? 1);
const STEPS = 40;
const MAX_TABS = 5;

/** The events of each channel are numbered from 0, and an event's data is its channel and number: `a7`. */
async function startFeed(kind, random) {
  const isHub = kind === 'a hub';
  const names = isHub ? ['a', 'b', 'c'] : ['a'];
  const shuffled = () => names.reduce((list, name, at) => list.toSpliced(random(at + 1), 0, name), []);
  const source = new (isHub ? Hub : Channel)({ history: 1e6 });
  const counts = Object.fromEntries(names.map((name) => [name, 0]));
  return {
    names,
    site: await startSite(source, isHub ? shuffled : undefined),
    counts: () => ({ ...counts }),
    snapshot: async () => ({
      counts: { ...counts },
      id: await source.position(isHub ? shuffled() : undefined),
    }),
    async publish(name) {
      const data = name + counts[name]++;
      await (isHub ? source.publish(name, { data }) : source.publish({ data }));
      return data;
    },
  };
}

/**
 * The oracle. In each channel a reader has an unbroken run of numbers, which begins between `earliest` and
 * `latest`. With an id these are equal. Without one, they are the counts from before it joined and after its `open`.
 */
function check({ earliest, latest, gaps, mayHaveErrors }, lines, names) {
  const isEvent = (line) => /^[abc]\d+$/.test(line);
  const isGap = (line) => line.startsWith('{');
  expect([lines[0], lines.filter(isGap).length]).toEqual(['open', gaps]);
  if (!mayHaveErrors) expect(lines.filter((line) => !isEvent(line) && !isGap(line))).toEqual(['open']);
  for (const name of names) {
    const numbers = lines
      .filter((line) => isEvent(line) && line[0] === name)
      .map((line) => Number(line.slice(1)));
    if (!numbers.length) continue;
    expect(numbers[0]).toBeGreaterThanOrEqual(earliest[name] ?? 0);
    expect(numbers[0]).toBeLessThanOrEqual(latest[name]);
    expect(numbers).toEqual(range(numbers.length).map((index) => numbers[0] + index));
  }
}

async function run(kind, seed, log) {
  // The server draws from a sequence of its own, so that the order of requests does not change the steps.
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const feed = await startFeed(kind, seededRandom(seed));
  const { site, names } = feed;
  const isMixed = kind === 'a channel, beside released tabs';
  const pick = (list) => list[random(list.length)];
  const tabs = [];
  const awake = () => tabs.filter(({ thaw }) => !thaw);
  const snapshots = [];
  /** No event below these counts is still on its way through the shared connection. */
  let settled = {};

  async function join(tab) {
    const start = tab.isReleased
      ? 'open'
      : pick(['open', 'open', 'open', 'snapshot', 'snapshot', 'newest', 'unknown']);
    log.push(`  from ${start}`);
    tab.owed = { gaps: start === 'unknown' ? names.length : 0, mayHaveErrors: isMixed };
    if (start === 'snapshot' || start === 'newest') {
      const { id, counts } = start === 'newest' ? snapshots.at(-1) : pick(snapshots);
      Object.assign(tab.owed, { earliest: counts, latest: counts });
      return tab.openSource({ lastEventId: id, retry: 1 });
    }
    // A released leader may begin at a frozen tab's id, and so pass on older events.
    tab.owed.earliest = isMixed ? {} : awake().length > 1 ? settled : feed.counts();
    await tab.openSource({ lastEventId: start === 'unknown' ? 'unknown' : undefined, retry: 1 });
    await tab.until('open');
    if (start === 'unknown') await untilGaps(tab);
    tab.owed.latest = feed.counts();
    // As on any connection, a break before the first id leaves nothing to resume from.
    await tab.poll(() => self.source.lastEventId);
  }

  /** The new event ends the wait of a tab that is given no gap, so that the oracle can say so. */
  async function untilGaps({ run }) {
    await feed.publish(names[0]);
    const hasAll = (count) =>
      self.until(
        () => /^[abc]\d/.test(self.lines[1]) || self.lines.filter((line) => line[0] === '{').length >= count,
      );
    await run(hasAll, names.length);
  }

  async function checkNow(tab) {
    check(tab.owed, await tab.until('open'), names);
  }

  /** Every tab that is awake gets a new event of each channel, and then they share one connection. */
  async function settle() {
    for (const name of names) {
      const line = await feed.publish(name);
      for (const tab of awake()) await tab.until(line);
    }
    for (const tab of awake()) await checkNow(tab);
    // A released tab keeps its own connection while it is frozen.
    if (!isMixed || awake().length === tabs.length) await site.untilOneConnection();
    if (awake().length) settled = feed.counts();
  }

  async function thaw(tab) {
    await tab.thaw();
    tab.thaw = undefined;
  }

  const steps = {
    async open() {
      const isReleased = isMixed && !!random(2);
      tabs.push({ ...(await site.openPage(isReleased ? '/released' : '/')), isReleased });
      await join(tabs.at(-1));
    },
    async reload(tab) {
      await checkNow(tab);
      await tab.page.reload();
      await join(tab);
    },
    async close(tab) {
      await checkNow(tab);
      await tabs.splice(tabs.indexOf(tab), 1)[0].page.close();
    },
    freeze: async (tab) => void (tab.thaw = await tab.freeze()),
    thaw,
    settle,
  };

  /** Events go on during a step, except in one step of three, which finds the stream quiet. */
  async function publishSome(channels) {
    for (const name of channels) await feed.publish(name).then(() => pause(4));
  }

  for (let count = 0; count < STEPS; count++) {
    const frozen = tabs.filter((tab) => tab.thaw);
    const step = pick([
      ...(tabs.length < MAX_TABS ? ['open', 'open', 'open'] : []),
      ...(awake().length ? ['reload', 'reload', 'close', 'freeze', 'freeze', 'freeze', 'settle'] : []),
      ...(frozen.length ? ['thaw', 'thaw'] : []),
    ]);
    const tab = pick(step === 'thaw' ? frozen : awake());
    log.push(step === 'open' || step === 'settle' ? step : `${step} tab ${tabs.indexOf(tab)}`);
    snapshots.push(await feed.snapshot());
    const channels = range(random(3) && random(30)).map(() => pick(names));
    if (step === 'settle') await settle();
    else await Promise.all([steps[step](tab), publishSome(channels)]);
  }
  log.push('thaw all');
  for (const tab of tabs) if (tab.thaw) await thaw(tab);
  await settle();
}

describeWith({ Chromium: chromiumPath }, 'tabs that join, freeze, reload and close at random', () => {
  const kinds = ['a channel', 'a hub', 'a channel, beside released tabs'];
  const cases = range(RUNS).flatMap((round) => kinds.map((kind) => [kind, SEED + round]));

  test.each(cases)('get each event once and in order, on %s (seed %i)', async (kind, seed) => {
    const log = [];
    await run(kind, seed, log).catch((error) => {
      throw new Error(`After these steps:\n${log.join('\n')}`, { cause: error });
    });
  });
});
