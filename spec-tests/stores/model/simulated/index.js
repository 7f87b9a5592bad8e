import * as library from 'headwater-sse/server';
import { range } from '../../../support/fixtures.js';
import { useRelease } from '../../../support/release.js';
import { planOf } from '../plan.js';
import { RACES, SLOW_RACES } from '../signed-in/races.js';
import { subjects } from '../subjects.js';
import { LISTED_FAULTS } from './listed-faults.js';
import { inVirtualTime } from './virtual-time.js';
import { simulatedWorld } from './world.js';

const SEED = Number(process.env.SEED ?? 1);
/** For each face. `npm run test:faults` is the long run. */
const RUNS = Number(process.env.SIMULATED_RUNS ?? 20);
const LISTED_SEEDS = range(10);
const TIMEOUT = 60_000 + RUNS * 2000;

/** Plays one run, and returns it. The same arguments give the same run, to the millisecond. */
function play(library, subject, isPolled, { settings, steps }) {
  const { face, Run } = subjects[subject];
  return inVirtualTime(async () => {
    const world = simulatedWorld({ seed: settings.seed, isPolled });
    const run = new Run({ library, world, face, ...settings });
    await run.play(steps).catch((error) => {
      throw new Error(`With ${JSON.stringify(settings)}: ${error.message}`);
    });
    return run;
  });
}

const planFor = (subject, seed) =>
  planOf(seed, { isSimulated: true, hasPolling: true, extend: subjects[subject].extend });
const randomPlans = (subject) => range(RUNS).map((index) => planFor(subject, SEED + index));
const listedPlans = (steps) => LISTED_SEEDS.map((seed) => ({ settings: { seed }, steps }));
const withPolling = (plans) => [
  ...plans,
  ...plans.map(({ settings, steps }) => ({ settings: { ...settings, polling: 100 }, steps })),
];

/** The model test on the simulated store. */
export function testSimulatedModel({ isPolled }) {
  test.each(Object.keys(subjects))(
    `a %s keeps the promise through ${RUNS} random runs from seed ${SEED}`,
    async (subject) => {
      let [events, polls] = [0, 0];
      for (const plan of randomPlans(subject)) {
        const { totals } = await play(library, subject, isPolled, plan);
        events += totals.events;
        polls += totals.polls;
      }
      expect(events).toBeGreaterThan(10 * RUNS);
      if (RUNS > 2 && subject !== 'ListenerRegistry') expect(polls).toBeGreaterThan(RUNS);
    },
    TIMEOUT,
  );

  test.each(LISTED_FAULTS)('the promise holds when $title', async ({ face, steps }) => {
    for (const plan of withPolling(listedPlans(steps)))
      expect((await play(library, face, isPolled, plan)).totals.events).toBeGreaterThan(0);
  });

  test.each([...RACES, ...SLOW_RACES])(
    'a Hub that authorizes leaks nothing when $title',
    async ({ steps }) => {
      for (const plan of withPolling(listedPlans(steps))) {
        const { totals } = await play(library, 'Hub that authorizes', isPolled, plan);
        expect(totals.staleAnswers).toBeGreaterThan(0);
      }
    },
  );

  test.each(['Hub', 'Hub that authorizes'])('a seed of a %s replays exactly', async (subject) => {
    const traceOf = async () => (await play(library, subject, isPolled, planFor(subject, SEED))).trace;
    expect(await traceOf()).toEqual(await traceOf());
  });
}

/** Tests the model itself, on a build of the release that had the listed faults. */
export function testModelFindsFaults() {
  const release = useRelease('4b05c58');

  async function violationsOf(face, isPolled, plans) {
    const messages = [];
    for (const plan of plans)
      await play(release.load('server'), face, isPolled, plan).catch(({ message }) => messages.push(message));
    return messages;
  }

  describe.each([false, true])('with isPolled: %s', (isPolled) => {
    test.each(LISTED_FAULTS)('when $title', async ({ face, steps, violation }) => {
      const messages = await violationsOf(face, isPolled, listedPlans(steps));
      expect(messages).toContainEqual(expect.stringMatching(violation));
    });

    test('in random runs', async () => {
      const plans = range(100).map((seed) => planOf(1 + seed, { isSimulated: true }));
      const messages = await violationsOf('Hub', isPolled, plans);
      for (const { violation } of LISTED_FAULTS)
        expect(messages).toContainEqual(expect.stringMatching(violation));
    });
  });
}
