import * as library from 'headwater-sse/server';
import { seededRandom } from '../../faults/proxy.js';
import { range } from '../../support/fixtures.js';
import { faces } from './faces.js';
import { LISTED_FAULTS } from './listed-faults.js';
import { Run } from './run.js';

const SEED = Number(process.env.SEED ?? 1);
/** For each face. `npm run test:faults` is the long run. */
const RUNS = Number(process.env.MODEL_RUNS ?? 6);
const STEPS = 80;
/** A run mostly waits, so several go at once. */
const AT_ONCE = 6;

/** A run's settings and steps, which are the same for the same seed. `hasStarts` is false for release 0.2.0. */
export function planOf(seed, { hasStarts = true } = {}) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const pick = (...choices) => choices[random(choices.length)];
  const [process, client, name] = [() => random(2), () => random(100), () => pick('a', 'a', 'b', 'c')];
  const names = () => [...new Set(range(1 + random(3)).map(name))];
  const start = () => (hasStarts ? pick(undefined, undefined, undefined, 'snapshot', 1, 3) : undefined);
  const few = () => pick(0, 0, 1, 4);

  const weighted = [
    [14, () => ['publish', process(), name()]],
    // The long events are too many bytes for a notification to carry.
    [8, () => ['publish', process(), name(), 2 + random(8), pick(0, 0, 0, 9000)]],
    [6, () => ['subscribe', process(), names(), start(), few()]],
    [hasStarts ? 1 : 0, () => ['subscribeCalmly', process(), names(), random(4)]],
    [3, () => ['drop', client()]],
    [8, () => ['reconnect', client(), process()]],
    [4, () => ['changeList', client(), process(), names(), start()]],
    [6, () => ['delete', process(), name(), few(), few()]],
    [3, () => ['snapshot', process(), name()]],
    [3, () => ['disconnect', process(), name()]],
    [2, () => ['close', process(), name(), few()]],
    [1, () => ['expire']],
    [2, () => ['outage', process()]],
    [4, () => ['restore', process()]],
    [5, () => ['loseNotifications', process(), random(2) > 0]],
    [12, () => ['wait', pick(0, 0, 0, 1, 5, 20)]],
    [1, () => ['wait', 1400]],
    [3, () => ['settle']],
  ].flatMap(([weight, make]) => range(weight).map(() => make));

  const settings = { seed, history: pick(0, 1, 2, 5, 1000, 1000), ttl: pick(...Array(4), 100) };
  return { settings, steps: range(STEPS).map(() => pick(...weighted)()) };
}

/** The model test. `createWorld` returns an empty store that processes can join, as `Run` describes it. */
export function testModel(createWorld, { isShared }) {
  async function play(face, settings, steps) {
    const world = { isShared, ...(await createWorld()) };
    // With no store to wait for, a long wait shows nothing.
    const needed = isShared ? steps : steps.filter(([step, delay]) => step !== 'wait' || delay < 1000);
    return new Run({ library, world, face, ...settings }).play(needed);
  }

  test.each(Object.keys(faces))(
    `a %s keeps the promise through ${RUNS} random runs from seed ${SEED}`,
    async (face) => {
      const seeds = range(RUNS).map((index) => SEED + index);
      let events = 0;
      async function work() {
        for (let seed; (seed = seeds.shift()) !== undefined;) {
          const { settings, steps } = planOf(seed);
          const totals = await play(face, settings, steps).catch((error) => {
            seeds.length = 0;
            throw new Error(`With ${JSON.stringify(settings)}: ${error.message}`);
          });
          events += totals.events;
        }
      }
      const outcomes = await Promise.allSettled(range(AT_ONCE).map(work));
      for (const { reason } of outcomes) if (reason) throw reason;
      expect(events).toBeGreaterThan(10 * RUNS);
    },
    90_000 + RUNS * 5000,
  );

  test.each(LISTED_FAULTS.filter(({ needsSharing }) => isShared || !needsSharing))(
    'the promise holds when $title',
    async ({ face, settings, steps }) =>
      expect((await play(face, settings, steps)).events).toBeGreaterThan(0),
  );
}
