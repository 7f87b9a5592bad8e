import { nodeSetImmediate } from '../platform/immediate.js';
import { optionalGlobal, scope } from '../platform/scope.js';
import { unpatchedAddEventListener } from '../platform/zone.js';

/** Dispatches one event, and returns how many more are waiting. */
export type Step = () => number;
type Scheduler = (step: Step) => void;

// Captured at load, so that events still arrive under a test's fake timers.
const { setTimeout } = scope;
const MessageChannel = optionalGlobal('MessageChannel');
const Promise = /* @__PURE__ */ optionalGlobal('Promise');
const now = Date.now;

/** How long events may run, in ms, before I/O, timers and rendering get their turn. */
const TIME_SLICE = 8;
/** How long, in ms, messages may follow each other before a timer takes a turn. */
const MAX_MESSAGE_RUN = 100;
const STEPS_PER_CLOCK_CHECK = 8;
const STEPS_PER_BURST = 256;

let scheduler: Scheduler | undefined;

/**
 * Calls `step` until it returns 0: never synchronously, and with all microtasks run between two calls.
 * That is all that a script can see of the task that HTML 9.2.6 queues for each event, and it costs far
 * less than a turn of the event loop for each does.
 */
export function schedule(step: Step): void {
  if (Promise) scheduleWithMicrotasks(step);
  else inOneTask(step);
}

/** {@link schedule}, for code that runs only where there are promises. */
export function scheduleWithMicrotasks(step: Step): void {
  (scheduler ||= chooseScheduler())(step);
}

function chooseScheduler(): Scheduler {
  const setImmediate = nodeSetImmediate();
  if (setImmediate) return inBursts(setImmediate);
  return MessageChannel && scope.location ? createMessageScheduler() : inBursts(setTimeout);
}

/** Immediates, or timers, that are set together run in one turn, with microtasks between them. */
function inBursts(queue: (callback: () => void) => unknown): Scheduler {
  return (step) => {
    let waiting = 1;
    let queued = 0;
    let taken = 0;
    let sliceStart = 0;
    let isDue = false;

    function burst(): void {
      isDue = false;
      taken = 0;
      for (; queued < waiting && queued < STEPS_PER_BURST; queued++) queue(run);
    }
    function run(): void {
      if (taken++ === 0) sliceStart = now();
      if (waiting && !isDue) {
        waiting = step();
        isDue = taken % STEPS_PER_CLOCK_CHECK === 0 && now() - sliceStart > TIME_SLICE;
      }
      if (!--queued) burst();
    }
    burst();
  };
}

/** A browser runs microtasks after each listener, so one message to many listeners runs many steps. */
function createMessageScheduler(): Scheduler {
  const { port1, port2 } = new MessageChannel!();
  const waiting: Step[] = [];
  let isPosted = false;
  let runStart = 0;
  let sliceStart = 0;

  // Unlike a timer, a message is not throttled in a hidden tab.
  function startRun(): void {
    isPosted = true;
    runStart = now();
    port2.postMessage(0);
  }

  function goOn(): void {
    if (!waiting.length) isPosted = false;
    // Chromium 64 runs no timer for as long as a port has messages.
    else if (now() - runStart > MAX_MESSAGE_RUN && !scope.document?.hidden) setTimeout(startRun);
    else port2.postMessage(0);
  }

  const listenerAt = (position: number) => (message: Event) => {
    if (position === 1) sliceStart = now();
    const step = waiting.shift();
    if (step?.()) waiting.push(step);

    const isDue = position % STEPS_PER_CLOCK_CHECK === 0 && now() - sliceStart > TIME_SLICE;
    if (isDue || position === STEPS_PER_BURST || !waiting.length) {
      message.stopImmediatePropagation();
      goOn();
    }
  };
  for (let position = 1; position <= STEPS_PER_BURST; position++) {
    unpatchedAddEventListener(port1).call(port1, 'message', listenerAt(position));
  }
  port1.start();

  return (step) => {
    waiting.push(step);
    if (!isPosted) startRun();
  };
}

/** Without promises there are no microtasks to wait for. */
function inOneTask(step: Step): void {
  setTimeout(() => {
    const start = now();
    while (step()) if (now() - start > TIME_SLICE) return inOneTask(step);
  });
}
