import { RETRY_DELAY } from '../store/retry.js';
import { isLockFailure, isOutage } from './failures.js';
import type { Call, CallReply, CallRequest, LargeRow } from './request.js';

/** In ms. How often a store asks whether a sweep is due. */
const SWEEP_INTERVAL = 1000;
/** In ms. A sweep, or the move of a large event, that has failed leaves the store to the others for this long. */
const REST = 3000;
const MAX_LARGE_TRIES = 3;
/** In a backlog, one call names so many of the keys that its process follows. */
const MAX_FOLLOWED = 5000;

/** The work that a store does besides its operations: a long outbox, its large events, and sweeps. */
export class Upkeep {
  private isBacklogged = false;
  private mustMoveNow = false;
  private large: LargeRow | null = null;
  /** How often the move of one large event has lost its connection. */
  private failures = { id: 0, count: 0 };
  private isSweepDue = false;
  /** These are by `performance.now()`. */
  private nextSweep = 0;
  private nextLarge = 0;
  /** Where the next call's part of the followed keys begins. */
  private followedFrom = 0;

  /** Whether calls must go on, although nothing may be watched. */
  get hasWork(): boolean {
    return this.isBacklogged || this.isSweepDue;
  }

  /** The ms until the next call should go on with that work. */
  get delay(): number {
    return this.isResting ? RETRY_DELAY : this.mustMoveNow || this.isSweepDue ? 0 : Infinity;
  }

  /** Whether the outbox waits at a large event that is not to be tried again yet. */
  private get isResting(): boolean {
    return !!this.large && performance.now() < this.nextLarge;
  }

  /** What an ordinary call asks for. One that deletes a history may leave its rows to a sweep. */
  plan(followed: () => string[], isDeleting: boolean): Pick<CallRequest, 'followed' | 'asksSweep'> {
    const asksSweep = isDeleting || performance.now() >= this.nextSweep;
    if (!this.isBacklogged) return { asksSweep };
    const keys = followed();
    const from = this.followedFrom < keys.length ? this.followedFrom : 0;
    this.followedFrom = from + MAX_FOLLOWED;
    return { asksSweep, followed: keys.slice(from, this.followedFrom) };
  }

  takeLargeMove(): Call | undefined {
    const { large, failures } = this;
    if (!large || this.isResting) return undefined;
    // Only the next ordinary call can ask for another try, so an outage counts as one failure.
    this.large = null;
    const isGivenUp = failures.id === large.id && failures.count >= MAX_LARGE_TRIES;
    return { jobs: [], asks: { large: { ...large, isGivenUp } }, isSolo: true, weight: large.bytes };
  }

  takeSweep(): Call | undefined {
    if (!this.isSweepDue) return undefined;
    this.isSweepDue = false;
    return { jobs: [], asks: { sweeps: true }, isSolo: true };
  }

  /** Takes the failure of any call. */
  fail({ sweeps, large }: Call['asks'], error: Error): void {
    if (isLockFailure(error)) return;
    if (sweeps) this.nextSweep = performance.now() + REST;
    if (!large) return;
    this.nextLarge = performance.now() + REST;
    // SQL itself gives an event up at a statement_timeout. It cannot when its connection is ended.
    if (!isOutage(error.cause as Error)) return;
    this.failures = { id: large.id, count: this.failures.id === large.id ? this.failures.count + 1 : 1 };
  }

  /** Takes the reply to any call. */
  update(request: CallRequest, { isBacklogged, hasMore, large, isSweepDue }: CallReply): void {
    if (request.moves) {
      [this.isBacklogged, this.large] = [isBacklogged, large];
      // The call that finds a backlog has not named the followed keys.
      this.mustMoveNow = hasMore || (isBacklogged && !request.followed);
    }
    if (isSweepDue === null) return;
    this.isSweepDue = isSweepDue;
    this.nextSweep = performance.now() + SWEEP_INTERVAL;
  }
}
