import * as library from 'headwater-sse/server';
import { range } from '../../../support/fixtures.js';
import { useRelease } from '../../../support/release.js';
import { faces } from '../faces.js';
import { planOf } from '../plan.js';
import { Run } from '../run.js';
import { LISTED_FAULTS } from './listed-faults.js';
import { inVirtualTime } from './virtual-time.js';
import { simulatedWorld } from './world.js';

const SEED = Number(process.env.SEED ?? 1);
/** For each face. `npm run test:faults` is the long run. */
const RUNS = Number(process.env.SIMULATED_RUNS ?? 20);
const LISTED_SEEDS = range(10);
const TIMEOUT = 60_000 + RUNS * 2000;

/** Plays one run, and returns it. The same arguments give the same run, to the millisecond. */
function play(library, face, isPolled, { settings, steps }) {
  return inVirtualTime(async () => {
    const world = simulatedWorld({ seed: settings.seed, isPolled });
    const run = new Run({ library, world, face, ...settings });
    await run.play(steps).catch((error) => {
      throw new Error(`With ${JSON.stringify(settings)}: ${error.message}`);
    });
    return run;
  });
}

const randomPlans = () => range(RUNS).map((index) => planOf(SEED + index, { isSimulated: true }));
const listedPlans = (steps) => LISTED_SEEDS.map((seed) => ({ settings: { seed }, steps }));

/** The model test on the simulated store. */
export function testSimulatedModel({ isPolled }) {
  test.each(Object.keys(faces))(
    `a %s keeps the promise through ${RUNS} random runs from seed ${SEED}`,
    async (face) => {
      let events = 0;
      for (const plan of randomPlans()) events += (await play(library, face, isPolled, plan)).totals.events;
      expect(events).toBeGreaterThan(10 * RUNS);
    },
    TIMEOUT,
  );

  test.each(LISTED_FAULTS)('the promise holds when $title', async ({ face, steps }) => {
    for (const plan of listedPlans(steps))
      expect((await play(library, face, isPolled, plan)).totals.events).toBeGreaterThan(0);
  });

  test('a seed replays exactly', async () => {
    const traceOf = async () =>
      (await play(library, 'Hub', isPolled, planOf(SEED, { isSimulated: true }))).trace;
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
