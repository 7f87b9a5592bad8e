import {
  PAGE_ENTRIES,
  type Change,
  type Head,
  type HistoryReader,
  type Page,
  type Watch,
} from '../store/histories.js';
import { executeWithRetry, withDeadline } from '../store/retry.js';
import type { Backend } from '../store/store.js';
import type { Limits } from './limits.js';

/** What the sources of one broker have in common. */
export interface Origin {
  readonly backend: Backend;
  readonly reader: HistoryReader;
  readonly limits: Limits;
  /** The ms after which a call to the store fails. Default: it waits for as long as there are subscribers. */
  readonly leaseTimeout?: number;
}

/** One history in its store. Each call is retried while the store is unavailable, until the source is closed. */
export class Source {
  isClosed = false;
  hasRetried = false;
  /** To wait for a client's first connection is no outage, or every cold start would be told of a gap. */
  hasMetOutage = false;
  private readonly controller = new AbortController();

  constructor(
    private readonly origin: Origin,
    private readonly name: string,
    private readonly onRetry: () => void,
  ) {}

  get isRemote(): boolean {
    return !!this.origin.backend.poller;
  }

  open(): Promise<Head> {
    return this.execute(() => this.origin.reader.open(this.name));
  }

  /** `open` with no retry. */
  openOnce(): Promise<Head> {
    return this.origin.reader.open(this.name);
  }

  check(): Promise<Head> {
    return this.execute(() => this.origin.reader.check(this.name));
  }

  /** Reads for the tail, which never waits behind replays. */
  readLive(afterSequence: number): Promise<Page> {
    const { reader, limits } = this.origin;
    return this.execute(() =>
      limits.liveReads.run(() => reader.read(this.name, afterSequence, PAGE_ENTRIES, true)),
    );
  }

  readForReplay(afterSequence: number, count: number): Promise<Page> {
    const { reader, limits } = this.origin;
    return this.execute(() => limits.replayReads.run(() => reader.read(this.name, afterSequence, count)));
  }

  /** Listens for notifications, and calls `poll` as often as the store needs. */
  watch(watcher: (change: Change) => void, poll: () => Promise<void>): Watch {
    const { backend, reader } = this.origin;
    const watch = reader.watch(this.name, watcher);
    const stopPolling = backend.poller?.add(poll, reader.maxCheckInterval);
    return {
      ready: watch.ready,
      stop() {
        stopPolling?.();
        watch.stop();
      },
    };
  }

  close(): void {
    this.isClosed = true;
    // Any reason will do, and the default one costs a stack trace.
    this.controller.abort(null);
  }

  private execute<Result>(attempt: () => Promise<Result>): Promise<Result> {
    const { backend, leaseTimeout } = this.origin;
    const execute = (): Promise<Result> =>
      executeWithRetry(backend, attempt, this.controller, () => {
        this.hasRetried = true;
        this.hasMetOutage ||= !!backend.availability?.hasEverAnswered;
        this.onRetry();
      });
    return leaseTimeout ? withDeadline(backend, execute, leaseTimeout, 'leaseTimeout') : execute();
  }
}
