import { startTimer, type Timer } from '../../platform/timer.js';
import { inBackground } from '../async-context.js';

/** In ms. It spares a busy key most of its moves to the end, which in V8 cost more the larger a Map is. */
const SLACK = 5;

/** Lets keys expire a fixed time after they were last touched, with one timer for all of them. */
export class Expiry<Key = string> {
  /** In the order of their deadlines, since all wait equally long. */
  private readonly deadlines = new Map<Key, number>();
  private timer: Timer;

  constructor(
    private readonly duration: number,
    private readonly onExpire: (key: Key) => void,
  ) {}

  /** The key that was touched longest ago. */
  get oldest(): Key | undefined {
    return this.deadlines.keys().next().value;
  }

  has(key: Key): boolean {
    return this.deadlines.has(key);
  }

  touch(key: Key): void {
    const deadline = performance.now() + this.duration;
    if (this.deadlines.get(key)! >= deadline) return;
    this.deadlines.delete(key);
    this.deadlines.set(key, deadline + SLACK);
    if (!this.timer) this.wait(this.duration);
  }

  cancel(key: Key): void {
    this.deadlines.delete(key);
    if (this.deadlines.size) return;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private wait(delay: number): void {
    this.timer = inBackground(() => startTimer(() => this.sweep(), Math.ceil(delay)));
    this.timer?.unref?.();
  }

  private sweep(): void {
    const now = performance.now();
    for (const [key, deadline] of this.deadlines) {
      if (deadline > now) return this.wait(deadline - now);
      this.deadlines.delete(key);
      this.onExpire(key);
    }
    this.timer = undefined;
  }
}
