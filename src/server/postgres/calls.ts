import { sleep, startTimer, type Timer } from '../../platform/timer.js';
import { afterThisTurn, within } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
import { Availability, type AvailabilityListener } from '../store/availability.js';
import { RETRY_DELAY } from '../store/retry.js';
import { ChangeLog, type ChangeRow, type LogPosition } from './change-log.js';
import type { Query } from './driver.js';
import { isOutage, isPoolEnded, isTransient, postgresError } from './failures.js';
import { isWrite, OperationQueue, type Job, type Operation } from './operations.js';
import { FORMAT } from './sql/migration.js';

interface CallRequest {
  format: number;
  writes: boolean;
  sweeps: boolean;
  cursor: LogPosition | undefined;
  horizon: number | undefined;
}

interface CallReply {
  /** Null for an operation that was put off. */
  results: unknown[];
  cursor: LogPosition;
  changes: ChangeRow[] | null;
  /** If the outbox was too long to be moved in this call: the last row that had committed. */
  horizon: number | null;
  isSweepDue: boolean;
}

/** In ms. */
const SWEEP_INTERVAL = 1000;
/** In ms. A connection may die without a word, and the pool may have others that work. */
const CALL_TIMEOUT = 30_000;

const noReply = (duration: number): Error => new Error(`No reply came within ${duration} ms`);

/**
 * Runs operations, and polls. One call is under way at a time, and takes all that has gathered since the
 * last. So the operations keep their order, share a commit, and use one of the pool's connections.
 */
export class Calls {
  readonly availability: Availability;
  readonly changeLog = new ChangeLog(() => this.planPoll(this.pollInterval));
  private readonly queue = new OperationQueue();
  private isRunning = false;
  private isPoolEnded = false;
  private pollTimer: Timer;
  /** By `performance.now()`. */
  private nextSweep = 0;

  constructor(
    private readonly query: Query,
    private readonly schema: string,
    private readonly pollInterval: number,
    onAvailability: AvailabilityListener | undefined,
  ) {
    const probe = {
      send: () => (this.isPoolEnded ? undefined : this.execute({ name: 'ping' })),
      describeStall: (duration: number) => postgresError(noReply(duration)),
    };
    this.availability = new Availability(probe, onAvailability);
  }

  execute<Result>(operation: Operation): Promise<Result> {
    return this.enqueue(operation).result as Promise<Result>;
  }

  /** A job that has a signature can be found by it, for as long as another caller may join it. */
  enqueue(operation: Operation, signature?: string): Job {
    this.wake();
    return this.queue.add(operation, signature);
  }

  findJoinable(signature: string): Job | undefined {
    return this.queue.findJoinable(signature);
  }

  private wake(): void {
    if (this.isRunning) return;
    this.isRunning = true;
    clearTimeout(this.pollTimer);
    this.pollTimer = undefined;
    inBackground(() => afterThisTurn(() => void this.run()));
  }

  private planPoll(delay: number): void {
    if (this.isRunning || this.pollTimer) return;
    const poll = (): void => {
      this.pollTimer = undefined;
      if (this.changeLog.isWatched) this.wake();
    };
    this.pollTimer = inBackground(() => startTimer(poll, delay));
    this.pollTimer?.unref?.();
  }

  /** Every call is a poll too, so the interval counts from the last one. */
  private async run(): Promise<void> {
    const jobs = this.queue.take();
    const startedAt = performance.now();
    let delay: number;
    try {
      const isBehind = await this.call(jobs);
      delay = isBehind ? 0 : startedAt + this.pollInterval - performance.now();
    } catch (error) {
      for (const job of jobs) job.reject(error as Error);
      // Each watcher then meets the error in a call of its own, and ends its streams.
      if (!jobs.length && !isTransient(error)) this.changeLog.tellAll();
      delay = Math.max(this.pollInterval, RETRY_DELAY);
      // postgres.js 3 never answers a query that comes between a socket's error and its close.
      await sleep(0);
    }
    this.isRunning = false;
    if (!this.queue.isEmpty) this.wake();
    else if (this.changeLog.isWatched) this.planPoll(Math.max(delay, 0));
  }

  /** Returns whether the outbox has more to move. */
  private async call(jobs: Job[]): Promise<boolean> {
    const request: CallRequest = {
      format: FORMAT,
      writes: jobs.some(isWrite),
      sweeps: performance.now() >= this.nextSweep,
      cursor: this.changeLog.wanted,
      horizon: jobs.at(-1)?.horizon,
    };
    const { results, cursor, changes, horizon, isSweepDue } = await this.send(request, jobs);
    if (request.sweeps && !isSweepDue) this.nextSweep = performance.now() + SWEEP_INTERVAL;

    const putOff = jobs.filter((_, index) => results[index] === null);
    for (const job of putOff) if (job.operation.follows_outbox) job.horizon = horizon!;
    this.queue.putBack(putOff);
    this.changeLog.advance(request.cursor, cursor, changes);
    await settleInOrder(jobs, results);
    return horizon !== null;
  }

  private async send(request: CallRequest, jobs: Job[]): Promise<CallReply> {
    const values = [JSON.stringify(request), JSON.stringify(jobs.map(({ operation }) => operation))];
    const settle = this.availability.track();
    let rows: object[];
    try {
      const calling = this.query(`call ${this.schema}.run($1::text, $2::text, null)`, values);
      rows = await within(calling, CALL_TIMEOUT, () => noReply(CALL_TIMEOUT));
    } catch (cause) {
      const [failure, error] = [cause as Error, postgresError(cause as Error)];
      this.isPoolEnded = isPoolEnded(failure);
      // A pool that has ended says nothing about the database.
      settle(isOutage(failure) ? error : this.isPoolEnded ? this.availability.error : undefined);
      throw error;
    }
    settle();
    // By its place, since a driver may be set to rename columns.
    return JSON.parse(Object.values(rows[0]!)[0]);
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
