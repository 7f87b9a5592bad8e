/** On a real store, so that `npm test` stays short. A run that sets MODEL_RUNS takes as many as any other plan. */
const REAL_STEPS = process.env.MODEL_RUNS ? undefined : 25;

/** Extends a plan with the steps of a `SignedInRun`. Only virtual time can afford lookups that miss the deadline. */
export function withSessions({ random, pick, process, client, names, start, maxDelay, isSimulated }) {
  const lookupDelay = () => (isSimulated ? pick(0, 5, 50, 200, 200, 950, 2000, 7000) : pick(0, 2, 10, 30));
  const then = () => pick('session', 'session', 'channel', 'dies');
  const revoke = (index, by = process()) => ['revoke', index, by, then(), pick(401, 403, undefined)];

  /** Access is revoked while a request is being authorized, and there are events for it to leak. */
  function revokeWhileJoining() {
    const [list, own] = [names(), process()];
    const other = pick(own, 1 - own, 1 - own);
    const slowness = [
      ['slowDown', own, maxDelay()],
      ['slowDown', other, pick(0, 5, 50)],
    ];
    return [
      ['publish', other, list.at(-1)],
      ...(isSimulated ? slowness : []),
      ['subscribe', own, list, pick(start(), 3, 3)],
      ['untilRead', pick(1, 2, 2), random(2) > 0],
      revoke(-1, other),
      ['publish', process(), pick(...list)],
    ];
  }

  return {
    settings: { recheck: isSimulated ? pick(2000, 5000, 15_000) : pick(150, 400) },
    length: isSimulated ? undefined : REAL_STEPS,
    first: [
      ...[0, 1].map((index) => ['subscribe', index, ['a', 'b', 'c']]),
      ['settle'],
      ['setDatabase', lookupDelay()],
    ],
    weighted: [
      [6, () => ['setDatabase', lookupDelay(), pick(0, 0, 10, 30)]],
      [4, () => ['subscribe', process(), names(), start()]],
      [3, () => revoke(client())],
      [6, revokeWhileJoining],
    ],
  };
}
