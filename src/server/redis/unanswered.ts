import type { Adapter } from './adapter.js';

interface Emitter<Name> {
  on(event: Name, listener: () => void): unknown;
}

type Unanswered = Set<(failure: Error) => void>;

/** A client gets one listener, however many stores use it. */
const unansweredOf = new WeakMap<object, Unanswered>();

/** For a client that may forget commands when it loses a connection: fails all that it holds at that `event`. */
export function failingOn<Name>(
  client: Emitter<Name>,
  event: Name,
  evaluate: Adapter['evaluate'],
): Adapter['evaluate'] {
  const unanswered = unansweredOf.get(client) ?? watch(client, event);
  return (...parts) =>
    new Promise((resolve, reject) => {
      void evaluate(...parts)
        .then(resolve, reject)
        .then(() => unanswered.delete(reject));
      unanswered.add(reject);
    });
}

function watch<Name>(client: Emitter<Name>, event: Name): Unanswered {
  const unanswered: Unanswered = new Set();
  unansweredOf.set(client, unanswered);
  client.on(event, () => {
    for (const reject of unanswered) reject(new Error('The connection was lost'));
    unanswered.clear();
  });
  return unanswered;
}
