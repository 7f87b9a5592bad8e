import { sleep, startTimer, type Timer } from '../../platform/timer.js';
import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
import type { Availability, AvailabilityListener } from '../store/availability.js';
import { REQUEST_DEADLINE, RETRY_DELAY } from '../store/retry.js';
import { Caller } from './caller.js';
import { ChangeLog } from './change-log.js';
import type { Query } from './driver.js';
import { isLockFailure, isTransient } from './failures.js';
import { JobQueue, type Job } from './job-queue.js';
import { isWrite, type Operation } from './operations.js';
import type { Call, CallRequest } from './request.js';
import { FORMAT } from './sql/migration.js';
import { Upkeep } from './upkeep.js';

/**
 * Runs operations, and polls. One call is under way at a time, and takes all that has gathered since the
 * last. So the operations keep their order, share a commit, and use one of the pool's connections.
 */
export class Calls {
  readonly changeLog = new ChangeLog(() => this.planPoll(this.pollInterval));
  private readonly queue = new JobQueue();
  private readonly caller: Caller;
  private upkeep = new Upkeep();
  private readonly turns = this.takeTurns();
  private isRunning = false;
  private pollTimer: Timer;

  constructor(
    query: Query,
    schema: string,
    private readonly pollInterval: number,
    onAvailability: AvailabilityListener | undefined,
  ) {
    this.caller = new Caller(query, schema, (operation) => this.execute(operation), onAvailability);
  }

  get availability(): Availability {
    return this.caller.availability;
  }

  execute<Result>(operation: Operation): Promise<Result> {
    this.wake();
    return this.queue.add(operation).result as Promise<Result>;
  }

  private get needsPolls(): boolean {
    return this.changeLog.isWatched || this.upkeep.hasWork || this.queue.hasParked;
  }

  private wake(): void {
    if (this.isRunning) return;
    this.isRunning = true;
    clearTimeout(this.pollTimer);
    this.pollTimer = undefined;
    inBackground(() => afterThisTurn(() => void this.run(this.turns.next().value)));
  }

  private planPoll(delay: number): void {
    if (this.isRunning || this.pollTimer) return;
    const poll = (): void => {
      this.pollTimer = undefined;
      if (this.needsPolls) this.wake();
    };
    this.pollTimer = inBackground(() => startTimer(poll, delay));
    if (!this.queue.hasParked) this.pollTimer?.unref?.();
  }

  /** Each kind of work that needs a call of its own gets one between two ordinary calls. */
  private *takeTurns(): Generator<Call, never> {
    for (;;) {
      const job = this.queue.takeLarge();
      if (job)
        yield {
          jobs: [job],
          asks: { moves: job.operation.follows_outbox },
          isSolo: true,
          weight: job.weight,
        };
      const largeMove = this.upkeep.takeLargeMove();
      if (largeMove) yield largeMove;
      const sweep = this.upkeep.takeSweep();
      if (sweep) yield sweep;

      const jobs = this.queue.take();
      const isDeleting = jobs.some(({ operation }) => operation.name.startsWith('remove'));
      const upkeep = this.upkeep.plan(() => this.changeLog.keys, isDeleting);
      yield { jobs, asks: { moves: true, horizons: this.queue.horizons, ...upkeep } };
    }
  }

  /** Every ordinary call is a poll too, so the interval counts from the last one. */
  private async run(call: Call): Promise<void> {
    const isOrdinary = !call.isSolo;
    let nextPoll = isOrdinary ? performance.now() + this.pollInterval : 0;
    try {
      await this.make(call);
      nextPoll = Math.min(nextPoll, performance.now() + this.upkeep.delay);
    } catch (error) {
      this.upkeep.fail(call.asks, error as Error);
      await this.fail(call.jobs, error as Error, isOrdinary);
      if (isOrdinary) nextPoll = performance.now() + Math.max(this.pollInterval, RETRY_DELAY);
    }
    this.isRunning = false;
    if (!this.queue.isEmpty) this.wake();
    else if (this.needsPolls) this.planPoll(Math.max(nextPoll - performance.now(), 0));
  }

  private async make({ jobs, asks, weight }: Call): Promise<void> {
    const operations = jobs.map(({ operation }) => operation);
    const writes = !!asks.large || operations.some(isWrite);
    const request: CallRequest = { format: FORMAT, writes, cursor: this.changeLog.wanted, ...asks };
    const reply = await this.caller.send(request, operations, weight);

    const putOff = jobs.filter((_, index) => reply.results[index] === null);
    this.queue.putOff(putOff, request.horizons, reply.horizons);
    this.upkeep.update(request, reply);
    this.changeLog.advance(request.cursor, reply.cursor, reply.changes);
    await settleInOrder(jobs, reply.results);
  }

  private async fail(jobs: Job[], error: Error, isOrdinary: boolean): Promise<void> {
    const isLocked = isLockFailure(error);
    const now = performance.now();
    const getsAnotherTry = ({ addedAt }: Job): boolean => isLocked && now - addedAt < REQUEST_DEADLINE;
    for (const job of jobs) if (!getsAnotherTry(job)) job.reject(error);
    if (isOrdinary) this.queue.unpark();
    this.queue.putBack(jobs.filter(getsAnotherTry));

    if (isOrdinary && !isTransient(error)) {
      this.upkeep = new Upkeep();
      // Each watcher then meets the error in a call of its own, and ends its streams.
      if (!jobs.length) this.changeLog.tellAll();
    }
    // postgres.js 3 never answers a query that comes between a socket's error and its close.
    await sleep(isLocked ? RETRY_DELAY : 0);
  }
}

/** Whoever has opened a history gets a turn to act on its position, before it hears of what followed. */
async function settleInOrder(jobs: Job[], results: unknown[]): Promise<void> {
  let wasOpen = false;
  for (const [index, { operation, resolve }] of jobs.entries()) {
    if (results[index] === null) continue;
    const isOpen = operation.name === 'open';
    if (wasOpen && !isOpen) await new Promise<void>(afterThisTurn);
    wasOpen = isOpen;
    resolve(results[index]);
  }
}
