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

/** How the histories of one broker reach their store. */
export interface StoreAccess {
  readonly backend: Backend;
  readonly reader: HistoryReader;
  readonly limits: Limits;
  /** The ms after which a call to the store fails. Default: it waits for as long as there are subscribers. */
  readonly leaseTimeout?: number;
}

/** One history in its store. Each call is retried while the store is unavailable, until `close`. */
export class StoredHistory {
  isClosed = false;
  private readonly controller = new AbortController();

  constructor(
    private readonly access: StoreAccess,
    private readonly name: string,
  ) {}

  get isRemote(): boolean {
    return !!this.access.backend.poller;
  }

  /** To wait for a client's first connection is no outage, or every cold start would be told of a gap. */
  open(onRetry: (isOutage: boolean) => void): Promise<Head> {
    const { backend, reader } = this.access;
    return this.execute(
      () => reader.open(this.name),
      () => onRetry(!!backend.availability?.hasEverAnswered),
    );
  }

  /** `open` with no retry. */
  openOnce(): Promise<Head> {
    return this.access.reader.open(this.name);
  }

  check(): Promise<Head> {
    return this.execute(() => this.access.reader.check(this.name));
  }

  /** Reads for the tail, which never waits behind replays. */
  readLive(afterSequence: number): Promise<Page> {
    const { reader, limits } = this.access;
    return this.execute(() =>
      limits.liveReads.run(() => reader.read(this.name, afterSequence, PAGE_ENTRIES, true)),
    );
  }

  readForReplay(afterSequence: number, count: number): Promise<Page> {
    const { reader, limits } = this.access;
    return this.execute(() => limits.replayReads.run(() => reader.read(this.name, afterSequence, count)));
  }

  /** Listens for notifications, and calls `poll` as often as the store needs. */
  watch(watcher: (change: Change) => void, poll: () => Promise<void>): Watch {
    const { backend, reader } = this.access;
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

  private execute<Result>(attempt: () => Promise<Result>, onRetry?: () => void): Promise<Result> {
    const { backend, leaseTimeout } = this.access;
    const execute = (): Promise<Result> => executeWithRetry(backend, attempt, this.controller, onRetry);
    return leaseTimeout ? withDeadline(backend, execute, leaseTimeout, 'leaseTimeout') : execute();
  }
}
