const live = (process) => [['subscribe', process, ['a']], ['settle']];
const publishAndDelete = [
  ['delete', 1, 'a', 1],
  ['wait', 200],
];

/** Runs in which release 0.2.0 broke the promise, each with what the model says of that release. */
export const LISTED_FAULTS = [
  ...['Channel', 'Hub'].flatMap((face) => [
    {
      title: `a new client of a ${face} waits for the store, while another process publishes`,
      face,
      needsSharing: true,
      steps: [
        ['outage', 0],
        ['subscribe', 0, ['a']],
        ['wait', 1400],
        ['publish', 1, 'a', 12],
      ],
      violation: /lost without a gap/,
    },
    {
      title: `such a client of a ${face} reconnects to the other process`,
      face,
      needsSharing: true,
      steps: [
        ['outage', 0],
        ['subscribe', 0, ['a']],
        ['wait', 1400],
        ['publish', 1, 'a', 12],
        ['reconnect', 0, 1],
      ],
      violation: /lost without a gap/,
    },
    {
      title: `another process publishes to a ${face} and deletes it, three times`,
      face,
      needsSharing: true,
      steps: [...live(0), ...publishAndDelete, ...publishAndDelete, ...publishAndDelete],
      violation: /lost without a gap/,
    },
    {
      title: `a ${face} with a history of 2 has a burst of four after a delete`,
      face,
      settings: { history: 2 },
      steps: [...live(0), ['delete', 0, 'a'], ['wait', 200], ['publish', 0, 'a', 4], ['wait', 200]],
      violation: /nothing could have been lost/,
    },
  ]),
  {
    title: 'a Hub with no history publishes in the turn of subscribe()',
    face: 'Hub',
    settings: { history: 0 },
    steps: [['subscribe', 0, ['a'], undefined, 2]],
    violation: /nothing could have been lost/,
  },
  {
    title: "a registry closes with a completion on its way, and then the store's client does",
    face: 'ListenerRegistry',
    needsSharing: true,
    steps: [...live(1), ['close', 0, 'a', 1]],
    violation: /lost at close/,
  },
];
