import type { Timer } from '../../platform/timer.js';
import { afterThisTurn } from '../../platform/waiting.js';
import { callSafely } from '../callbacks.js';

/** Hears that a store has stopped answering, and why, or that it answers again. */
export type AvailabilityListener = (isAvailable: boolean, error?: Error) => unknown;

export interface Probe {
  /** Sends a harmless call, which the store tracks as any other. Returns nothing once its client is closed. */
  send(): Promise<unknown> | undefined;
  /** Whether the client is connecting, and has reported no error. */
  isConnecting?(): boolean;
  /** Whether the store has refused the last probe. Its answers to other calls, such as reads, then prove nothing. */
  isRefusing?(): boolean;
  /** The error for a call that has had no answer for so many ms. */
  describeStall(duration: number): Error;
}

/** In ms. A watcher polls each second, so a stall shows within 5 s. */
const STALL = 3000;
/** In ms. It is longer than a retry takes, so that one shard's failures outweigh another's answers. */
const SETTLING_TIME = 600;

/** Tells from a store's calls whether it is answering. Call it in the background. */
export class Availability {
  /** Why the store is unavailable, if it is. */
  error: Error | undefined;
  hasEverAnswered = false;
  private stalledCalls = 0;
  private settling: Timer;
  /** By `performance.now()`. */
  private firstFailedAt: number | undefined;

  constructor(
    private readonly probe: Probe,
    private readonly listener: AvailabilityListener | undefined,
  ) {}

  /** Begins to time a call. Returns the function that ends it, with an error if it got no answer. */
  track(): (error?: Error) => void {
    let [isOver, isStalled] = [false, false];
    const onStall = (): void => {
      if (isOver) return;
      isStalled = true;
      this.stalledCalls++;
      this.change(this.probe.describeStall(STALL));
    };
    // If it was this process that stalled, the answer is waiting to be read.
    const timer = setTimeout(() => afterThisTurn(onStall), STALL);
    timer.unref?.();

    return (error) => {
      isOver = true;
      clearTimeout(timer);
      if (isStalled) this.stalledCalls--;
      this.hasEverAnswered ||= !error;
      if (error) this.fail(error);
      else if (!this.stalledCalls && !this.settling && !this.probe.isRefusing?.()) this.change(undefined);
    };
  }

  fail(error: Error): void {
    clearTimeout(this.settling);
    // An app that sends no traffic to an unavailable store must still learn that it is back.
    this.settling = setTimeout(() => {
      this.settling = undefined;
      this.probe.send()?.catch(() => {});
    }, SETTLING_TIME);
    this.settling.unref?.();
    this.firstFailedAt ??= performance.now();
    // A client's first connection is no outage, unless it takes as long as a call that stalls.
    const isStarting = !this.hasEverAnswered && performance.now() - this.firstFailedAt < STALL;
    if (!(isStarting && this.probe.isConnecting?.())) this.change(error);
  }

  private change(error: Error | undefined): void {
    const hasChanged = !error !== !this.error;
    this.error = error;
    if (!hasChanged) return;
    callSafely(() => (error ? this.listener?.(false, error) : this.listener?.(true)));
  }
}
