import { Availability, type AvailabilityListener } from '../store/availability.js';
import type { Query } from './driver.js';
import { isOutage, isPoolEnded, isTransient, NoReply, postgresError, refusesWrites } from './failures.js';
import { groupsOf, merge, split, type Operation } from './operations.js';
import type { CallReply, CallRequest } from './request.js';

/** In ms. A connection may die without a word, and the pool may have others that work. */
const TIMEOUT = 6000;
/** A large event gets a ms more for so many bytes. */
const BYTES_PER_MS = 4096;

/** It takes the lock and writes a row, so it fails wherever a publish would. */
const PROBE = 'tryWrite';

/** Sends one call to the procedure `run`, and tells from how such calls end whether the database is available. */
export class Caller {
  readonly availability: Availability;
  private isPoolEnded = false;
  /** Whether the database refuses every write. Only a probe can show that it takes them again. */
  private isRefusing = false;

  /** `execute` has an operation sent in its turn. */
  constructor(
    private readonly query: Query,
    private readonly schema: string,
    private readonly execute: (operation: Operation) => Promise<unknown>,
    onAvailability: AvailabilityListener | undefined,
  ) {
    const probe = {
      send: () => this.probe(),
      isRefusing: () => this.isRefusing,
      describeStall: (duration: number) => postgresError(new NoReply(duration)),
    };
    this.availability = new Availability(probe, onAvailability);
  }

  /** `weight` is the bytes of a large event that the call handles. The reply has a result for each operation. */
  async send(request: CallRequest, operations: Operation[], weight = 0): Promise<CallReply> {
    const groups = groupsOf(operations);
    const values = [JSON.stringify(request), JSON.stringify(groups.map(merge))];
    const hasProbe = operations.some(({ name }) => name === PROBE);
    const settle = this.availability.track();
    let rows: object[];
    try {
      const timeout = TIMEOUT + Math.floor(weight / BYTES_PER_MS);
      rows = await this.query(`call ${this.schema}.run($1::text, $2::text, null)`, values, timeout);
    } catch (cause) {
      const error = postgresError(cause as Error);
      settle(this.judge(error, hasProbe));
      throw error;
    }
    if (hasProbe) this.isRefusing = false;
    settle();

    // By its place, since a driver may be set to rename columns.
    const reply: CallReply = JSON.parse(Object.values(rows[0]!)[0]);
    return { ...reply, results: groups.flatMap((group, index) => split(group, reply.results[index])) };
  }

  /** Returns why the database is unavailable, if a call that failed with this error shows that. */
  private judge(error: Error, hasProbe: boolean): Error | undefined {
    const cause = error.cause as Error;
    this.isPoolEnded = isPoolEnded(cause);
    if (isOutage(cause)) return error;
    // A pool that has ended says nothing about the database.
    if (this.isPoolEnded) return this.availability.error;
    if (hasProbe || refusesWrites(cause)) {
      this.isRefusing = isTransient(error);
      return this.isRefusing ? error : undefined;
    }
    // One refusal may be this call's own trouble. A probe tells whether it is every write's.
    if (isTransient(error) && !this.isRefusing) this.probe()?.catch(() => {});
    return undefined;
  }

  private probe(): Promise<unknown> | undefined {
    return this.isPoolEnded ? undefined : this.execute({ name: PROBE });
  }
}
