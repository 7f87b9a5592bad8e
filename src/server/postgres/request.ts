import type { ChangeRow, LogPosition } from './change-log.js';
import type { Horizons, Job } from './job-queue.js';

/** A row of the outbox that is too large to be moved with others. */
export interface LargeRow {
  key: string;
  id: number;
  bytes: number;
}

/** What a call asks of `run_request` in SQL, besides its operations. */
export interface CallRequest {
  format: number;
  /** Whether an operation needs the store's lock. */
  writes: boolean;
  cursor: LogPosition | undefined;
  /** Whether to move rows from the outbox. */
  moves?: boolean;
  /** Those that earlier calls have set. */
  horizons?: Horizons;
  /** The keys whose rows are moved next after those that operations wait for. */
  followed?: string[];
  /** The large event to move, or if it is given up, to replace with a gap. */
  large?: LargeRow & { isGivenUp: boolean };
  sweeps?: boolean;
  /** Whether to find out if a sweep is due. */
  asksSweep?: boolean;
}

export interface CallReply {
  /** Null for an operation that was put off. */
  results: unknown[];
  cursor: LogPosition;
  changes: ChangeRow[] | null;
  /** Those that have yet to be reached. If one is new, every operation that follows the outbox was put off. */
  horizons: Horizons;
  /** Whether the outbox had more than one call moves. */
  isBacklogged: boolean;
  /** Whether it is for this process to move more of that at once. */
  hasMore: boolean;
  large: LargeRow | null;
  /** Null if the call neither swept nor asked. */
  isSweepDue: boolean | null;
}

/** One call that is about to be made. */
export interface Call {
  readonly jobs: Job[];
  readonly asks: Omit<CallRequest, 'format' | 'writes' | 'cursor'>;
  /** Whether it does only one thing, lest others fail if it times out. */
  readonly isSolo?: boolean;
  /** The bytes of the large event that it handles. */
  readonly weight?: number;
}
