import * as library from 'headwater-sse/server';
import { range } from '../../support/fixtures.js';
import { LISTED_FAULTS } from './listed-faults.js';
import { planOf } from './plan.js';
import { RACES } from './signed-in/races.js';
import { subjects } from './subjects.js';

const SEED = Number(process.env.SEED ?? 1);
/** For each face. `npm run test:faults` is the long run. */
const RUNS = Number(process.env.MODEL_RUNS ?? 6);
/** A run mostly waits, so several go at once. */
const AT_ONCE = 6;

/** The model test. `createWorld` returns an empty store that processes can join, as `Run` describes it. */
export function testModel(createWorld, { isShared }) {
  async function play(subject, settings, steps) {
    const { face, Run } = subjects[subject];
    const world = { isShared, ...(await createWorld()) };
    // With no store to wait for, a long wait shows nothing.
    const needed = isShared ? steps : steps.filter(([step, delay]) => step !== 'wait' || delay < 1000);
    return new Run({ library, world, face, ...settings }).play(needed);
  }

  test.each(Object.keys(subjects))(
    `a %s keeps the promise through ${RUNS} random runs from seed ${SEED}`,
    async (subject) => {
      const seeds = range(RUNS).map((index) => SEED + index);
      let [events, polls] = [0, 0];
      async function work() {
        for (let seed; (seed = seeds.shift()) !== undefined;) {
          const { settings, steps } = planOf(seed, { hasPolling: true, extend: subjects[subject].extend });
          const totals = await play(subject, settings, steps).catch((error) => {
            seeds.length = 0;
            throw new Error(`With ${JSON.stringify(settings)}: ${error.message}`);
          });
          events += totals.events;
          polls += totals.polls;
        }
      }
      const outcomes = await Promise.allSettled(range(AT_ONCE).map(work));
      for (const { reason } of outcomes) if (reason) throw reason;
      expect(events).toBeGreaterThan(10 * RUNS);
      if (RUNS > 2 && subject !== 'ListenerRegistry') expect(polls).toBeGreaterThan(0);
    },
    90_000 + RUNS * 5000,
  );

  test.each(LISTED_FAULTS.filter(({ needsSharing }) => isShared || !needsSharing))(
    'the promise holds when $title',
    async ({ face, settings, steps }) =>
      expect((await play(face, settings, steps)).events).toBeGreaterThan(0),
  );

  test.each(RACES)('a Hub that authorizes leaks nothing when $title', async ({ steps }) => {
    const runs = [0, 100].map((polling) => play('Hub that authorizes', { recheck: 200, polling }, steps));
    for (const { staleAnswers } of await Promise.all(runs)) expect(staleAnswers).toBeGreaterThan(0);
  });
}
