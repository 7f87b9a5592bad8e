import { startTimer, type Timer } from '../platform/timer.js';

const DEFAULT_THROTTLE = 50;

/** What a hook gives its component, as a store for `useSyncExternalStore`. It changes far more often than it renders. */
export class View<State extends object> {
  private shown: State;
  private readonly listeners = new Set<() => void>();
  /** Runs from one throttled render until the next may come. */
  private pause: Timer;

  /** `draft` is the state as it is now. It may be ahead of what is rendered. */
  constructor(readonly draft: Readonly<State>) {
    this.shown = { ...draft };
  }

  readonly read = (): State => this.shown;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  };

  /** Renders now, if anything has changed. */
  show(changes?: Partial<State>): void {
    Object.assign(this.draft, changes);
    if (!this.isStale()) return;
    this.shown = { ...this.draft };
    this.listeners.forEach((listener) => listener());
  }

  /** Renders now, or as soon as `throttle` ms have passed since the last time. */
  showSoon(changes: Partial<State>, throttle?: number | null): void {
    Object.assign(this.draft, changes);
    if (this.pause || !this.isStale()) return;
    if (throttle !== 0) {
      this.pause = startTimer(() => {
        this.pause = undefined;
        this.showSoon({}, throttle);
      }, throttle ?? DEFAULT_THROTTLE);
    }
    this.show();
  }

  /** Renders now, and leaves no timer. */
  settle(changes?: Partial<State>): void {
    clearTimeout(this.pause);
    this.pause = undefined;
    this.show(changes);
  }

  private isStale(): boolean {
    const { draft, shown } = this;
    return (Object.keys(draft) as (keyof State)[]).some((key) => !Object.is(draft[key], shown[key]));
  }
}
