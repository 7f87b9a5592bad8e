import { startTimer, type Timer } from '../platform/timer.js';

/** What a hook gives its component, as a store for `useSyncExternalStore`. It changes far more often than it renders. */
export class View<State extends object> {
  private shown: State;
  private readonly listeners = new Set<() => void>();
  /** Runs from one throttled render until the next may come. */
  private pause: Timer;
  private isStale = false;

  /** `draft` is the state as it is now. Change it, and then call `show` or `showSoon`. */
  constructor(readonly draft: State) {
    this.shown = { ...draft };
  }

  readonly read = (): State => this.shown;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  };

  /** Renders now, if anything has changed. */
  show(changes?: Partial<State>): void {
    const { draft, shown } = this;
    Object.assign(draft, changes);
    this.isStale = false;
    if ((Object.keys(draft) as (keyof State)[]).every((key) => Object.is(draft[key], shown[key]))) return;
    this.shown = { ...draft };
    this.listeners.forEach((listener) => listener());
  }

  /** Renders now, or as soon as `throttle` ms have passed since the last time. */
  showSoon(throttle: number): void {
    this.isStale = true;
    if (this.pause) return;
    if (throttle) {
      this.pause = startTimer(() => {
        this.pause = undefined;
        if (this.isStale) this.showSoon(throttle);
      }, throttle);
    }
    this.show();
  }

  /** Renders now, and leaves no timer. */
  settle(changes?: Partial<State>): void {
    clearTimeout(this.pause);
    this.pause = undefined;
    this.show(changes);
  }
}
