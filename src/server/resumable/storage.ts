import { REQUEST_DEADLINE, withDeadline } from '../store/retry.js';
import type { Backend } from '../store/store.js';
import type { StreamStore, StreamTerms } from '../store/streams.js';

type Operation<Result> = (store: StreamStore) => Promise<Result>;

/** A store of resumable streams, with retries and deadlines. */
export class Storage {
  readonly store: StreamStore;

  constructor(
    readonly backend: Backend,
    private readonly terms: StreamTerms,
  ) {
    this.store = backend.streams(terms);
  }

  /** It waits no longer than a lease, after which the stream is lost anyway. */
  runForProducer<Result>(operation: Operation<Result>): Promise<Result> {
    const { backend, store, terms } = this;
    return withDeadline(
      backend,
      (retry) => retry(() => operation(store)),
      terms.leaseTimeout,
      'leaseTimeout',
    );
  }

  /** It waits no longer than `timeout`, or than a lease if that is shorter. */
  runForRequest<Result>(operation: Operation<Result>, timeout = REQUEST_DEADLINE): Promise<Result> {
    if (this.terms.leaseTimeout < timeout) return this.runForProducer(operation);
    return withDeadline(this.backend, (retry) => retry(() => operation(this.store)), timeout);
  }
}
