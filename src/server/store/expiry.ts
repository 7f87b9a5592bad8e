import { startTimer, type Timer } from '../../platform/timer.js';

/** In ms. It spares a busy name most of its moves to the end, which in V8 cost more the larger a Map is. */
const SLACK = 5;

/** Lets names expire a fixed time after they were last touched, with one timer for all of them. */
export class Expiry {
  /** In the order of their deadlines, since all wait equally long. */
  private readonly deadlines = new Map<string, number>();
  private timer: Timer;

  constructor(
    private readonly duration: number,
    private readonly onExpire: (name: string) => void,
  ) {}

  touch(name: string): void {
    const deadline = performance.now() + this.duration;
    if (this.deadlines.get(name)! >= deadline) return;
    this.deadlines.delete(name);
    this.deadlines.set(name, deadline + SLACK);
    if (!this.timer) this.wait(this.duration);
  }

  cancel(name: string): void {
    this.deadlines.delete(name);
    if (this.deadlines.size) return;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private wait(delay: number): void {
    this.timer = startTimer(() => this.sweep(), Math.ceil(delay));
    this.timer?.unref?.();
  }

  private sweep(): void {
    const now = performance.now();
    for (const [name, deadline] of this.deadlines) {
      if (deadline > now) return this.wait(deadline - now);
      this.deadlines.delete(name);
      this.onExpire(name);
    }
    this.timer = undefined;
  }
}
