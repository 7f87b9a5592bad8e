/**
 * Runs in which release 0.3.0 broke the promise, each with what the model says of that release. A store's delays
 * come from the seed, so each is played with several.
 */
export const LISTED_FAULTS = [
  ...['Channel', 'Hub'].map((face) => ({
    title: `another process publishes 20 ms after the open of a ${face}'s client, whose store is slow`,
    face,
    steps: [['slowDown', 0, 200], ['subscribe', 0, ['a']], ['untilOpen'], ['wait', 20], ['publish', 1, 'a']],
    violation: /lost without a gap/,
  })),
  {
    title: 'the store loses three events while a subscriber is replaying another channel',
    face: 'Hub',
    steps: [
      ['subscribe', 0, ['b']],
      ['subscribe', 0, ['a', 'b']],
      ['settle'],
      ['drop', 1],
      ['publish', 1, 'a', 5],
      ['save'],
      ['publish', 0, 'b', 3],
      ['wait', 100],
      ['slowDown', 0, 900],
      ['reconnect', 1, 0],
      ['rollBack'],
    ],
    violation: /rolled back without a gap/,
  },
];
