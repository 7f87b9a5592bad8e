import { startTimer, type Timer } from '../platform/timer.js';

/** How long, in ms, bytes that have already arrived may take to be read. */
const CATCH_UP = 10;
/** How long, in ms, a server has to be heard from once the device has woken. */
const WAKE_UP = 1000;

/** A time limit on the server, which allows for this thread having been busy or asleep. */
export class Deadline {
  private timer: Timer;
  private due = Infinity;
  private onPassed!: () => void;

  /** Replaces the limit. With no `delay` there is none. */
  set(delay: number | undefined, onPassed: () => void): void {
    this.clear();
    if (!delay) return;
    this.onPassed = onPassed;
    this.due = Date.now() + delay;
    this.timer = startTimer(() => {
      // A timer that is late was kept waiting by this thread, and so perhaps were the server's bytes.
      if (Date.now() > this.due) this.timer = startTimer(onPassed, CATCH_UP);
      else onPassed();
    }, delay);
  }

  /** The ms until the limit, and at least 1. */
  timeLeft(): number {
    return Math.max(this.due - Date.now(), 1);
  }

  clear(): void {
    clearTimeout(this.timer);
    this.due = Infinity;
  }

  /** Timers stand still while a device sleeps, so only the clock shows that the limit has passed. */
  checkClock(): void {
    if (Date.now() > this.due) this.set(WAKE_UP, this.onPassed);
  }
}
