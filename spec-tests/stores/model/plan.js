import { seededRandom } from '../../faults/proxy.js';
import { range } from '../../support/fixtures.js';

const STEPS = 80;
/** Four such events fill a poll. */
const HUGE = 270_000;

/**
 * A run's settings and steps, which are the same for the same seed. `hasStarts` is false for release 0.2.0.
 * `hasPolling` lets some clients poll.
 * `isSimulated` adds the steps that only the simulated store can take. `extend` gets the plan's means of choosing,
 * and returns further `weighted` steps, `settings`, `first` steps, and another `length` if it wants one.
 */
export function planOf(seed, { hasStarts = true, hasPolling = false, isSimulated = false, extend } = {}) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const pick = (...choices) => choices[random(choices.length)];
  const [process, client, name] = [() => random(2), () => random(100), () => pick('a', 'a', 'b', 'c')];
  const names = () => [...new Set(range(1 + random(3)).map(name))];
  const start = () => (hasStarts ? pick(undefined, undefined, undefined, 'snapshot', 1, 3) : undefined);
  const few = () => pick(0, 0, 1, 4);

  const maxDelay = () => pick(0, 5, 50, 200, 450, 950, 2000, 2000);

  function publishAfterOpen() {
    const list = names();
    return [
      ['subscribe', process(), list, start()],
      ['untilOpen'],
      ['wait', pick(0, 1, 20)],
      ['publish', process(), pick(...list)],
    ];
  }

  /** A client is away while a channel moves on, and the store goes back as the client returns. */
  function rollBackDuringReplay() {
    const away = client();
    return [
      ['drop', away],
      ['publish', process(), name(), 1 + few()],
      ['save'],
      ['publish', process(), name(), 1 + few()],
      ['wait', maxDelay()],
      ['reconnect', away, process()],
      ['wait', pick(0, 5, 50, 200)],
      ['rollBack'],
    ];
  }
  const simulated = [
    [6, () => ['slowDown', process(), maxDelay()]],
    [5, () => ['wait', random(1 + maxDelay())]],
    [2, () => ['save']],
    [1, () => ['rollBack']],
    [2, publishAfterOpen],
    [2, rollBackDuringReplay],
  ];

  // Of any three seeds in a row, one has no polls, so that streams keep their share of the runs.
  const polling = hasPolling ? [50, 100, 0][seed % 3] : 0;
  const forPolls = [
    [1, () => ['publish', process(), name(), 4 + random(3), HUGE]],
    // A poll that has news ends about now.
    [isSimulated ? 5 : 2, () => ['wait', 240 + random(20)]],
  ];

  const extension = extend?.({ random, pick, process, client, names, start, maxDelay, isSimulated });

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
    ...(isSimulated ? simulated : []),
    ...(polling ? forPolls : []),
    ...(extension?.weighted ?? []),
  ].flatMap(([weight, make]) => range(weight).map(() => make));

  const settings = { seed, polling, history: pick(0, 1, 2, 5, 1000, 1000), ttl: pick(...Array(4), 100) };
  const steps = isSimulated ? [0, 1].map((index) => ['slowDown', index, maxDelay()]) : [];
  steps.push(...(extension?.first ?? []));
  while (steps.length < (extension?.length ?? STEPS)) {
    const made = pick(...weighted)();
    steps.push(...(Array.isArray(made[0]) ? made : [made]));
  }
  return { settings: { ...settings, ...extension?.settings }, steps };
}
