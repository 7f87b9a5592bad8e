import type { Operation } from './operations.js';

/** An operation that waits for its result. */
export interface Job {
  readonly operation: Operation;
  readonly result: Promise<unknown>;
  /** About how many bytes it sends, or for a large event, gets. */
  readonly weight: number;
  /** Whether it keeps its place among the others of its channel. */
  readonly isOrdered: boolean;
  /** By `performance.now()`. */
  readonly addedAt: number;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** By a channel's key, the id of the last row of the outbox that its operations wait for. */
export type Horizons = Record<string, number>;

/** The jobs of a channel that has more rows in the outbox than one call moves. */
interface Parked {
  readonly horizon: number;
  /** These need only the rows up to the horizon. */
  readonly waiting: Job[];
  /** These came after the horizon was set. */
  readonly later: Job[];
}

/** Other processes cannot write during a call, so each of its two lanes holds about this many bytes at most. */
const LANE_WEIGHT = 512 * 1024;
/** What an operation costs besides its texts, as if in bytes. */
const LEAST_WEIGHT = 512;
/** A heavier job gets a call of its own, so that no other fails if it times out. */
const LARGE_WEIGHT = 1024 * 1024;
/** One call asks about so many parked channels. */
const MAX_HORIZONS = 1000;

/** The operations that have yet to be sent. A channel that waits for its rows in the outbox holds up no other. */
export class JobQueue {
  /** Reads and leases have their own lane, so that they never wait behind a burst of publishes. */
  private free: Job[] = [];
  private ordered: Job[] = [];
  private readonly parked = new Map<string, Parked>();
  /** By key, an open that is its channel's last job and has not been sent. Clients that join together share it. */
  private readonly opens = new Map<string | undefined, Job>();

  /** Whether there is no job to send. Those that are parked do not count. */
  get isEmpty(): boolean {
    return !this.free.length && !this.ordered.length;
  }

  get hasParked(): boolean {
    return this.parked.size > 0;
  }

  get horizons(): Horizons | undefined {
    if (!this.parked.size) return undefined;
    return Object.fromEntries(
      [...this.parked].slice(0, MAX_HORIZONS).map(([key, { horizon }]) => [key, horizon]),
    );
  }

  add(operation: Operation): Job {
    const { name, key, follows_outbox: isOrdered = false } = operation;
    const open = name === 'open' && this.opens.get(key);
    if (open && JSON.stringify(open.operation) === JSON.stringify(operation)) return open;

    let resolve!: Job['resolve'], reject!: Job['reject'];
    const result = new Promise((...settlers) => ([resolve, reject] = settlers));
    const job = {
      operation,
      result,
      weight: weightOf(operation),
      isOrdered,
      addedAt: performance.now(),
      resolve,
      reject,
    };
    (isOrdered ? this.ordered : this.free).push(job);
    if (name === 'open') this.opens.set(key, job);
    else if (isOrdered) this.opens.delete(key);
    return job;
  }

  /** Removes the jobs of one call. It stops at one that is large. */
  take(): Job[] {
    this.prepare();
    return [...takeFrom(this.free), ...takeFrom(this.ordered)];
  }

  /** Removes the next job if it is large. The one that has waited longer goes first. */
  takeLarge(): Job | undefined {
    this.prepare();
    const lanes = [this.free, this.ordered].filter(([first]) => first && first.weight > LARGE_WEIGHT);
    return lanes.sort(([one], [other]) => one!.addedAt - other!.addedAt)[0]?.shift();
  }

  /** Makes these the first again. */
  putBack(jobs: Job[]): void {
    if (!jobs.length) return;
    this.free = jobs.filter(({ isOrdered }) => !isOrdered).concat(this.free);
    this.ordered = jobs.filter(({ isOrdered }) => isOrdered).concat(this.ordered);
  }

  /** Takes the jobs that a call has put off, and which of the horizons that it `asked` about or set are `unreached`. */
  putOff(jobs: Job[], asked: Horizons = {}, unreached: Horizons): void {
    const ready: Job[] = [];
    for (const job of jobs) {
      const key = job.operation.key!;
      if (!job.isOrdered || !(key in unreached)) ready.push(markWaited(job));
      else if (this.parked.has(key)) this.parked.get(key)!.waiting.push(job);
      else this.parked.set(key, { horizon: unreached[key]!, waiting: [job], later: [] });
    }
    const reached = Object.keys(asked).filter((key) => !(key in unreached));
    for (const key of reached) this.parked.get(key)!.waiting.forEach(markWaited);
    this.unpark(reached);
    this.putBack(ready);
  }

  /** With no keys it puts all back, to be sent or to fail as any other job. */
  unpark(keys = [...this.parked.keys()]): void {
    this.putBack(keys.flatMap((key) => [...this.parked.get(key)!.waiting, ...this.parked.get(key)!.later]));
    for (const key of keys) this.parked.delete(key);
  }

  private prepare(): void {
    this.opens.clear();
    if (!this.parked.size) return;
    this.ordered = this.ordered.filter((job) => !this.parked.get(job.operation.key!)?.later.push(job));
  }
}

function weightOf({ texts, count, max_bytes = 0 }: Operation): number {
  return LEAST_WEIGHT + (count ? max_bytes : (texts?.reduce((sum, { length }) => sum + length, 0) ?? 0));
}

/** What has committed since need not come first. */
function markWaited(job: Job): Job {
  job.operation.follows_outbox = false;
  return job;
}

function takeFrom(lane: Job[]): Job[] {
  let weight = 0;
  const end = lane.findIndex(
    (job, index) => job.weight > LARGE_WEIGHT || ((weight += job.weight) > LANE_WEIGHT && index > 0),
  );
  return lane.splice(0, end < 0 ? lane.length : end);
}
