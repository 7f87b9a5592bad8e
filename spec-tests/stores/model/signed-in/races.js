/** One member is live on process 0, and a second is about to join it, with events to replay. */
const joining = (...faults) => [
  ['subscribe', 0, ['a', 'b']],
  ['settle'],
  ...faults,
  ['subscribe', 0, ['a', 'b'], 3],
];

/** Runs in which `authorize` grants access after it was revoked, and the disconnect has resolved. */
export const RACES = [1, 2].flatMap((read) =>
  ['session', 'channel'].map((disconnected) => ({
    title: `answer ${read} is on its way while a ${disconnected} is disconnected, with no notification`,
    steps: [
      ...joining(['loseNotifications', 0]),
      ['untilRead', read, true],
      ['revoke', -1, 1, disconnected, 403],
      ['untilShutOut'],
    ],
  })),
);

/** As `RACES`, for the simulated store. */
export const SLOW_RACES = [
  {
    title: "the request's process is slow to begin watching the session's channel",
    steps: [
      ...joining(['slowDown', 0, 900]),
      ['untilRead', 2, true],
      ['revoke', -1, 1, 'session', 401],
      ['untilShutOut'],
    ],
  },
];
