import { isWorkerd, scope } from '../platform/scope.js';

/** Dispatches one event, and gives whether more are waiting. */
export type Step = () => boolean;
type Scheduler = (step: Step) => void;

// Captured at load, so that events still arrive under a test's fake timers.
const { setTimeout, setImmediate, MessageChannel, Promise, process } = scope;
const now = Date.now;
const nextTick = process?.nextTick;

/** How long events may run, in ms, before I/O, timers and rendering get their turn. */
const TIME_SLICE = 8;
const STEPS_PER_CLOCK_CHECK = 8;
const STEPS_PER_MESSAGE = 256;
const TIMERS_PER_BURST = 32;

let scheduler: Scheduler | undefined;

/**
 * Calls `step` until it gives false: never synchronously, and with all microtasks run between two
 * calls. That is all that a script can see of the standard's task for each event, and it costs far
 * less than real tasks do.
 */
export function schedule(step: Step): void {
  (scheduler ||= chooseScheduler())(step);
}

function chooseScheduler(): Scheduler {
  if (!Promise) return inOneTask;
  // The `nextTick` of workerd is a microtask, and that of Electron's renderer can stall.
  if (process?.versions?.node && !isWorkerd && (process as { type?: string }).type !== 'renderer') {
    return createTickScheduler();
  }
  return MessageChannel && scope.location ? createMessageScheduler() : onTimers;
}

/** In Node, a tick that is queued from a microtask runs once no microtask is left. */
function createTickScheduler(): Scheduler {
  const resolved = Promise.resolve();
  const yieldToLoop: (callback: () => void) => unknown = setImmediate || setTimeout;
  let steps = 0;
  let sliceStart = 0;

  return (step) => {
    function run(): void {
      if (step()) void resolved.then(queueRun);
    }
    function queueRun(): void {
      const isDue = ++steps % STEPS_PER_CLOCK_CHECK === 0 && Math.abs(now() - sliceStart) > TIME_SLICE;
      if (isDue) yieldToLoop(startSlice);
      else nextTick(run);
    }
    function startSlice(): void {
      sliceStart = now();
      run();
    }
    void resolved.then(queueRun);
  };
}

/** A browser runs microtasks after each listener, so one message to many listeners runs many steps. */
function createMessageScheduler(): Scheduler {
  const { port1, port2 } = new MessageChannel();
  const waiting: Step[] = [];
  let isPosted = false;
  let sliceStart = 0;

  function post(): void {
    isPosted = waiting.length > 0;
    // Unlike a timer, a message is not throttled in a hidden tab.
    if (isPosted) port2.postMessage(0);
  }

  const listenerAt = (position: number) => (message: Event) => {
    if (position === 1) sliceStart = now();
    const step = waiting.shift();
    if (step?.()) waiting.push(step);

    const isDue = position % STEPS_PER_CLOCK_CHECK === 0 && now() - sliceStart > TIME_SLICE;
    if (isDue || position === STEPS_PER_MESSAGE || !waiting.length) {
      message.stopImmediatePropagation();
      post();
    }
  };
  for (let position = 1; position <= STEPS_PER_MESSAGE; position++) {
    port1.addEventListener('message', listenerAt(position));
  }
  port1.start();

  return (step) => {
    waiting.push(step);
    if (!isPosted) post();
  };
}

/** Timers that are set together fire together, so a burst pays the least delay only once. */
function onTimers(step: Step): void {
  let pending = 1;
  let hasMore = true;
  function run(): void {
    hasMore &&= step();
    if (--pending || !hasMore) return;
    for (; pending < TIMERS_PER_BURST; pending++) setTimeout(run);
  }
  setTimeout(run);
}

/** Without promises there are no microtasks to wait for. */
function inOneTask(step: Step): void {
  setTimeout(() => {
    const start = now();
    while (step()) if (now() - start > TIME_SLICE) return inOneTask(step);
  });
}
