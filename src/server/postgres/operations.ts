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
/** What an operation costs besides its texts, as if in bytes. */
const LEAST_WEIGHT = 512;

const READ_ONLY = /^(read|readStream|hasListener|countListeners|listListeners|ping)$/;

export const isWrite = ({ operation }: Job): boolean => !READ_ONLY.test(operation.name);

/** The operations that have yet to be sent. Those that wait for a long outbox hold up no others. */
export class OperationQueue {
  private readonly free: Job[] = [];
  private readonly ordered: Job[] = [];
  /** The jobs that another caller can join with no change of order, by their signatures. */
  private readonly joinable = new Map<string | undefined, Job>();

  get isEmpty(): boolean {
    return !this.free.length && !this.ordered.length;
  }

  add(operation: Operation, signature?: string): Job {
    const weight = operation.texts?.reduce((sum, { length }) => sum + length, LEAST_WEIGHT) ?? LEAST_WEIGHT;
    const job = { operation, weight } as Job;
    const result = new Promise((resolve, reject) => Object.assign(job, { resolve, reject }));
    if (operation.follows_outbox) {
      // Only opens can pass each other.
      if (operation.name !== 'open' || this.ordered.at(-1)?.operation.name !== 'open') this.joinable.clear();
      this.joinable.set(signature, job);
    }
    this.laneOf(job).push(Object.assign(job, { result }));
    return job;
  }

  findJoinable(signature: string): Job | undefined {
    return this.joinable.get(signature);
  }

  /** Removes the jobs of one call. Those that follow the outbox come last, and have one horizon. */
  take(): Job[] {
    this.joinable.clear();
    return [...takeFrom(this.free), ...takeFrom(this.ordered)];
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
