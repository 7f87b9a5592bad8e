import { inBackground } from '../async-context.js';

interface Task {
  poll(): Promise<unknown>;
  maxInterval: number;
  /** By `performance.now()`. */
  due: number;
}

const TICK = 100;

/**
 * Checks each thing that is watched every so often, with one timer for all. That keeps a history from
 * expiring, and finds what no notification has told of: an older release's events, or a loss of data.
 */
export class Poller {
  private readonly tasks = new Set<Task>();
  private firstDue = Infinity;
  private timer: ReturnType<typeof setInterval> | undefined;

  /** `intervalFor` returns the ms between two polls of each task, when there are so many. */
  constructor(private readonly intervalFor: (count: number) => number) {}

  /** Returns the function that ends the polling. `poll` must not reject. */
  add(poll: Task['poll'], maxInterval = Infinity): () => void {
    const task = { poll, maxInterval, due: 0 };
    this.tasks.add(task);
    this.plan(task);
    this.timer ??= inBackground(() => setInterval(() => this.tick(), TICK));
    this.timer.unref?.();
    return () => {
      this.tasks.delete(task);
      if (this.tasks.size) return;
      clearInterval(this.timer);
      this.timer = undefined;
    };
  }

  private plan(task: Task): void {
    task.due = performance.now() + Math.min(this.intervalFor(this.tasks.size), task.maxInterval) - TICK;
    this.firstDue = Math.min(this.firstDue, task.due);
  }

  private tick(): void {
    const now = performance.now();
    if (now < this.firstDue) return;
    this.firstDue = Infinity;
    for (const task of this.tasks) {
      if (task.due <= now) {
        task.due = Infinity;
        void task.poll().then(() => this.plan(task));
      }
      this.firstDue = Math.min(this.firstDue, task.due);
    }
  }
}
