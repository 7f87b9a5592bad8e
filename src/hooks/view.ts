import { startTimer, type Timer } from '../platform/timer.js';

const DEFAULT_THROTTLE = 50;

/** A state to render, and the view that it belongs to. */
interface Snapshot<State extends object> {
  view: View<State>;
  state: State;
}

/** What a hook returns to its component. It changes far more often than it renders. */
export class View<State extends object> {
  shown: Snapshot<State>;
  private listener: ((snapshot: Snapshot<State>) => void) | undefined;
  /** Runs from one throttled render until the next may come. */
  private pause: Timer;

  /** `draft` is the state as it is now. It may be ahead of what is rendered. */
  constructor(readonly draft: Readonly<State>) {
    this.shown = { view: this, state: { ...draft } };
  }

  /** Returns the function that unsubscribes. */
  subscribe(listener: (snapshot: Snapshot<State>) => void): () => void {
    this.listener = listener;
    return () => (this.listener = undefined);
  }

  /** Renders now, if anything has changed. */
  show(changes?: Partial<State>): void {
    Object.assign(this.draft, changes);
    if (!this.isStale()) return;
    this.shown = { view: this, state: { ...this.draft } };
    this.notify();
  }

  /** Hands the framework what is shown. React commits nothing new if it has rendered that already. */
  notify(): void {
    this.listener?.(this.shown);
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
    return (Object.keys(draft) as (keyof State)[]).some((key) => !Object.is(draft[key], shown.state[key]));
  }
}
