import { seededRandom } from '../../../faults/proxy.js';

const realImmediate = setImmediate;
/** In virtual ms. Polling never runs out of timers, so work that hangs is ended here. */
const TIME_LIMIT = 3_600_000;

/**
 * Runs `work` with timers that take no real time, and fire in an order that is the same in every run. It replaces
 * the global timers, `performance` and the `Math.random` of their jitter, so only one may run at a time.
 */
export async function inVirtualTime(work) {
  let now = 0;
  /** The next to fire is the last. Those that are due together fire in the order in which they were set. */
  const timers = [];

  function plan(timer, delay) {
    timer.due = now + (delay > 0 ? Math.trunc(delay) : 0);
    timers.splice(timers.findLastIndex(({ due }) => due > timer.due) + 1, 0, timer);
    return timer;
  }
  function clear(timer) {
    if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
  }
  const newTimer = (callback, interval) => ({ callback, interval, unref: returnThis });

  const virtual = {
    setImmediate: (callback) => plan(newTimer(callback), 0),
    setTimeout: (callback, delay) => plan(newTimer(callback), delay),
    setInterval: (callback, interval) => plan(newTimer(callback, interval), interval),
    clearImmediate: clear,
    clearTimeout: clear,
    clearInterval: clear,
    performance: { now: () => now },
  };
  const real = Object.fromEntries(Object.keys(virtual).map((name) => [name, globalThis[name]]));
  const [realRandom, random] = [Math.random, seededRandom(1)];

  Object.assign(globalThis, virtual);
  Math.random = () => random(2 ** 32) / 2 ** 32;
  try {
    let isDone = false;
    const working = work().finally(() => (isDone = true));
    working.catch(() => {});
    for (;;) {
      // A real turn, in which all that the last timer has set off comes to rest.
      await new Promise(realImmediate);
      if (isDone) return await working;
      const timer = timers.pop();
      if (!timer || timer.due > TIME_LIMIT) throw new Error('The work never ended');
      now = timer.due;
      if (timer.interval) plan(timer, timer.interval);
      timer.callback();
    }
  } finally {
    Object.assign(globalThis, real);
    Math.random = realRandom;
  }
}

function returnThis() {
  return this;
}
