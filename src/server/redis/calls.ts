import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
import { Availability, type AvailabilityListener } from '../store/availability.js';
import { newTag } from '../store/ids.js';
import { REQUEST_DEADLINE, RETRY_DELAY } from '../store/retry.js';
import type { Adapter } from './adapter.js';
import { isOutage, mayBeReshuffle, missingRight, redisError, toReply } from './failures.js';
import type { Layout } from './layout.js';
import { SCRIPT, SCRIPT_HASH } from './lua/script.js';

/** One of the script's operations. */
export interface Operation {
  name: string;
  topic: string;
  values?: unknown[];
  /** Default: the topic's. */
  keys?: [string, string];
  /** About how many bytes it moves. */
  weight?: number;
  /** It waits for the topic's earlier operations that are ordered, whatever becomes of those. */
  isOrdered?: boolean;
  /** Until this is set, as it is when the operation goes out, its values may grow. */
  isSealed?: boolean;
}

interface Job {
  operation: Operation;
  /** Until when, by `performance.now()`, it waits for a cluster that is moving its slot. */
  deadline: number;
  resolve(result: unknown): void;
  reject(failure: Error): void;
}

/** Redis does nothing else during a call, so one holds about this many bytes at most. */
export const CALL_WEIGHT = 512 * 1024;
const LEAST_WEIGHT = 1024;

/** Runs operations. Those of one turn of the event loop go in one call, which is most of their speed. */
export class Calls {
  /** Marks this store's own messages and writes. */
  readonly sender = newTag();
  readonly availability: Availability;
  private serial = 0;
  /** Made once for each outage, in which every retry would otherwise pay for a stack trace. */
  private offline: { cause: Error | undefined; error: Error } | undefined;
  private due: Job[] = [];
  /** For each topic, its ordered jobs. Only the first is due or sent. */
  private readonly lanes = new Map<string, Job[]>();

  constructor(
    private readonly adapter: Adapter,
    private readonly layout: Layout,
    onAvailability: AvailabilityListener | undefined,
  ) {
    const probe = {
      send: () => (adapter.isOpen() ? this.attempt({ name: 'ping', topic: 'ping' }) : undefined),
      isConnecting: () => adapter.isOpen() && !adapter.isReady() && !adapter.lastError(),
      describeStall: (duration: number) =>
        adapter.isReady()
          ? redisError(new Error(`No reply came within ${duration} ms`))
          : this.offlineError(),
    };
    this.availability = new Availability(probe, onAvailability);
  }

  /**
   * For an operation that must not run twice. It waits in the client's offline queue, if the app has left
   * that on. Where `adapter.resends`, the script has to make it idempotent.
   */
  execute<Result>(operation: Operation): Promise<Result> {
    return this.run(operation, performance.now() + REQUEST_DEADLINE);
  }

  /** For one that its caller retries. In the offline queue, it would keep the app from closing the client. */
  attempt<Result>(operation: Operation): Promise<Result> {
    if (this.adapter.isReady() || !this.adapter.isOpen()) return this.run(operation, 0);
    const error = this.offlineError();
    inBackground(() => this.availability.fail(error));
    return Promise.reject(error);
  }

  /** Numbers this sender's writes, so that the script can tell one that comes again. */
  nextSerial(): number {
    return ++this.serial;
  }

  /** The topic's last ordered operation, if that may still grow. */
  lastUnsealed(topic: string): Operation | undefined {
    const operation = this.lanes.get(topic)?.at(-1)?.operation;
    return operation?.isSealed ? undefined : operation;
  }

  private run<Result>(operation: Operation, deadline: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      const job = { operation, deadline, resolve, reject } as Job;
      const lane = operation.isOrdered && this.lanes.get(operation.topic);
      if (lane) return void lane.push(job);
      if (operation.isOrdered) this.lanes.set(operation.topic, [job]);
      this.schedule(job);
    });
  }

  private schedule(job: Job): void {
    if (this.due.push(job) === 1) inBackground(() => afterThisTurn(() => this.flush()));
  }

  private flush(): void {
    let jobs: Job[] = [];
    let weight = 0;
    for (const job of this.due.splice(0)) {
      job.operation.isSealed = true;
      jobs.push(job);
      weight += Math.max(job.operation.weight ?? 0, LEAST_WEIGHT);
      // In a cluster, the keys of a call must share a slot.
      if (weight < CALL_WEIGHT && !this.adapter.isCluster) continue;
      void this.call(jobs);
      jobs = [];
      weight = 0;
    }
    if (jobs.length) void this.call(jobs);
  }

  private offlineError(): Error {
    const cause = this.adapter.lastError();
    if (!this.offline || this.offline.cause !== cause) {
      const reason = cause?.message || (cause as { code?: string } | undefined)?.code;
      const error = redisError(new Error(`The client is offline${reason ? ` (${reason})` : ''}`, { cause }));
      this.offline = { cause, error };
    }
    return this.offline.error;
  }

  private async call(jobs: Job[]): Promise<void> {
    const settle = this.availability.track();
    let outcomes: [isDone: boolean, result: unknown][];
    try {
      outcomes = JSON.parse(String(await this.evaluate(jobs.map(({ operation }) => operation))));
    } catch (cause) {
      const [failure, error] = [cause as Error, redisError(cause as Error)];
      settle(isOutage(failure) ? error : undefined);
      const mayRetry = this.adapter.isCluster && this.adapter.isOpen() && mayBeReshuffle(failure);
      for (const job of jobs) {
        if (mayRetry && performance.now() < job.deadline) setTimeout(() => this.schedule(job), RETRY_DELAY);
        else this.leave(job).reject(error);
      }
      return;
    }
    settle();
    outcomes.forEach(([isDone, result], index) => {
      const job = this.leave(jobs[index]!);
      if (isDone) job.resolve(result);
      else job.reject(redisError(toReply(result as string)));
    });
  }

  private async evaluate(operations: Operation[]): Promise<unknown> {
    const { adapter, layout } = this;
    const keys = operations.flatMap(({ keys, topic }) => keys ?? layout.keysOf(topic));
    const list = toWellFormedJson(operations.map(({ name, topic, values = [] }) => [name, topic, ...values]));
    const values = [
      list,
      layout.channelPrefix,
      layout.sharedChannel,
      this.sender,
      missingRight(layout.channelPrefix),
    ];
    try {
      return await adapter.evaluate('evalsha', SCRIPT_HASH, keys, values);
    } catch (failure) {
      // An ioredis cluster may quote it, as the last error of too many.
      if (!(failure as Error).message.includes('NOSCRIPT ')) throw failure;
      return adapter.evaluate('eval', SCRIPT, keys, values);
    }
  }

  /** Lets the next in the job's lane go. */
  private leave(job: Job): Job {
    const { topic, isOrdered } = job.operation;
    if (!isOrdered) return job;
    const lane = this.lanes.get(topic)!;
    lane.shift();
    if (lane.length) this.schedule(lane[0]!);
    else this.lanes.delete(topic);
    return job;
  }
}

/** Redis's JSON reader refuses half of a surrogate pair, so that becomes U+FFFD, as it does in UTF-8. */
function toWellFormedJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (!json.includes('\\ud')) return json;
  return json.replace(/\\\\|\\ud[89a-f]../g, (escape) => (escape.length === 2 ? escape : '\ufffd'));
}
