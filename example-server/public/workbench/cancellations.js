const RETRY_DELAY = 1000;
const TIMEOUT = 5000;

/** The answers that the server has yet to cancel. They are stored, so that a reload forgets none. */
const owed = new Set(JSON.parse(sessionStorage.cancellations ?? '[]'));
const save = () => (sessionStorage.cancellations = JSON.stringify([...owed]));

/** Asks the server to cancel the answer at `url`, until it has. Calls `onAway` each time that it cannot. */
export async function cancel(url, onAway) {
  owed.add(url);
  save();
  const ask = () => fetch(url, { method: 'DELETE', signal: AbortSignal.timeout(TIMEOUT) }).catch(() => null);
  while (!(await ask())?.ok) {
    onAway?.();
    await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
  }
  owed.delete(url);
  save();
}

for (const url of owed) cancel(url);
