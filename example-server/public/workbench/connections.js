/**
 * Over HTTP/1.1 a browser opens six connections to a server, for all of its tabs together. So the tabs
 * divide them up with Web Locks: one for the shared source, two for the comparison, two for answers,
 * tasks, the form and legacy.js, and one that stays free for pages and short requests.
 */

const SPARE = ['spare connection 1', 'spare connection 2'];
export const AWAY = 'The server is away. Waiting for it.';
const WAITING = 'Waiting for a free connection. A browser has only six for all of its tabs.';

// Without Web Locks, each tab acts as if it were the only one.
const locks = navigator.locks ?? { request: async (_name, _options, work) => work() };

export function untilAborted(signal) {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', resolve)));
}

/** Runs `work` once a spare connection is free, and gives its result. Until then, `status` says so. */
export function withSpareConnection(status, signal, work) {
  const label = status.value;
  const notice = setTimeout(() => (status.value = WAITING), 300);
  const waiting = new AbortController();
  waiting.signal.onabort = () => clearTimeout(notice);

  return new Promise((resolve, reject) => {
    untilAborted(signal).then(() => {
      waiting.abort();
      reject(signal.reason);
    });
    const use = () => {
      if (waiting.signal.aborted) return;
      waiting.abort();
      status.value = label;
      return work().then(resolve, reject);
    };
    for (const name of SPARE) {
      locks
        .request(name, { signal: waiting.signal }, use)
        .catch((error) => waiting.signal.aborted || reject(error));
    }
  });
}

/**
 * Lets one tab at a time do `name`, until `signal` aborts or another tab takes over, which calls `onLost`.
 * With `steal`, this tab takes over now. Without it, this tab waits for its turn.
 */
export function inOneTab(name, { steal, signal, onTurn, onLost }) {
  const hold = () => {
    if (!signal.aborted) onTurn();
    return untilAborted(signal);
  };
  locks.request(name, steal ? { steal } : { signal }, hold).catch(() => signal.aborted || onLost());
}

/**
 * A stream that may never end keeps a spare connection, so two would leave none for answers and tasks. This
 * closes any other tab's, and calls `onLost` when another tab opens one. It uses storage, which legacy.js has too.
 */
export function claimEndlessStream(signal, onLost) {
  const claim = (localStorage.endlessStream = String(Math.random()));
  addEventListener('storage', () => localStorage.endlessStream === claim || onLost(), { signal });
}
