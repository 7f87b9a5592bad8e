import type { Adapter } from './adapter.js';

type Unanswered = Set<(failure: Error) => void>;

/** A client gets one listener, however many stores use it. */
const unansweredOf = new WeakMap<object, Unanswered>();

/**
 * For a client that may forget commands when it loses a connection. `onLoss` is given the function that
 * fails all that it holds.
 */
export function failingOnLoss(
  client: object,
  onLoss: (failAll: () => void) => void,
  evaluate: Adapter['evaluate'],
): Adapter['evaluate'] {
  const unanswered: Unanswered = unansweredOf.get(client) ?? new Set();
  if (!unansweredOf.has(client)) {
    unansweredOf.set(client, unanswered);
    onLoss(() => {
      for (const reject of unanswered) reject(new Error('The connection was lost'));
      unanswered.clear();
    });
  }
  return (...parts) =>
    new Promise((resolve, reject) => {
      void evaluate(...parts)
        .then(resolve, reject)
        .then(() => unanswered.delete(reject));
      unanswered.add(reject);
    });
}
