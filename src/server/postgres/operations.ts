import type { Ending } from '../store/ids.js';

/** The type `operation` in SQL. */
export interface Operation {
  name: string;
  key?: string;
  keys?: string[];
  /** It comes after all that had committed to the outbox, and keeps its place among others that do. */
  follows_outbox?: true;
  texts?: string[];
  after_sequence?: number;
  count?: number;
  is_live?: boolean;
  max_count?: number;
  max_bytes?: number;
  ttl?: number;
  life?: number;
  lease?: number;
  tag?: string;
  ending?: Ending;
  listener?: string;
  only_expired?: boolean;
}

/** An operation that waits for its result. */
export interface Job {
  readonly operation: Operation;
  readonly result: Promise<unknown>;
  /** About how many bytes it sends. */
  weight: number;
  /** Once it has been put off: the last row of the outbox that it waits for. */
  horizon?: number;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** Other processes cannot write during a call, so each of its two parts holds about this many bytes at most. */
export const CALL_WEIGHT = 512 * 1024;
/** What an operation, or an event, costs besides its text, as if in bytes. */
export const ROW_WEIGHT = 512;

const READ_ONLY = /^(read|readStream|hasListener|countListeners|listListeners|ping)$/;

export const isWrite = ({ operation }: Job): boolean => !READ_ONLY.test(operation.name);

/** The operations that have yet to be sent. Those that wait for a long outbox hold up no others. */
export class OperationQueue {
  private readonly free: Job[] = [];
  private readonly ordered: Job[] = [];
  private readonly lastByKey = new Map<string | undefined, Job>();

  get isEmpty(): boolean {
    return !this.free.length && !this.ordered.length;
  }

  add(operation: Operation): Job {
    const weight = operation.texts?.reduce((sum, { length }) => sum + length, ROW_WEIGHT) ?? ROW_WEIGHT;
    const job = { operation, weight } as Job;
    const result = new Promise((resolve, reject) => Object.assign(job, { resolve, reject }));
    this.laneOf(job).push(Object.assign(job, { result }));
    if (operation.follows_outbox) this.lastByKey.set(operation.key, job);
    return job;
  }

  /** The last job that is ordered on a key, if it has never been sent. Another may then share it. */
  lastUnsent(key: string): Job | undefined {
    return this.lastByKey.get(key);
  }

  /** Removes the jobs of one call. Those that follow the outbox come last, and have one horizon. */
  take(): Job[] {
    const jobs = [...takeFrom(this.free), ...takeFrom(this.ordered)];
    for (const job of jobs) {
      if (this.lastByKey.get(job.operation.key) === job) this.lastByKey.delete(job.operation.key);
    }
    return jobs;
  }

  /** Makes these the first again. */
  putBack(jobs: Job[]): void {
    for (const job of jobs.reverse()) this.laneOf(job).unshift(job);
  }

  private laneOf({ operation }: Job): Job[] {
    return operation.follows_outbox ? this.ordered : this.free;
  }
}

function takeFrom(lane: Job[]): Job[] {
  let weight = 0;
  const end = lane.findIndex(
    (job, index) => ((weight += job.weight) > CALL_WEIGHT && index > 0) || job.horizon !== lane[0]!.horizon,
  );
  return lane.splice(0, end < 0 ? lane.length : end);
}
