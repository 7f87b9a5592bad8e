import { withDeadline, type Retry } from '../store/retry.js';
import type { Backend } from '../store/store.js';
import type { StoredHistory } from './stored-history.js';
import type { Tail } from './tail.js';

/** What a guard needs of a topic. */
interface GuardedTopic {
  readonly name: string;
  readonly history: StoredHistory;
  readonly tail: Tail;
}

/** Watches some channels for a disconnect, while a request that wants them is being authorized. */
export class Guard {
  /** Whether any of the channels was found to be disconnected while it watched. */
  isDisturbed = false;
  /** Why the store has failed for good, if it has. */
  private failure: { error: unknown } | undefined;

  /** `release` takes the guard off its topics, and may be called twice. */
  constructor(
    private readonly backend: Backend,
    private readonly topics: GuardedTopic[],
    readonly release: () => void,
  ) {}

  /** Resolves once each channel's last disconnect is known, so that any later one can be told from it. */
  async started(timeout: number): Promise<void> {
    const tails = this.topics.map(({ tail }) => tail);
    if (tails.some(({ position }) => !position))
      await withDeadline(this.backend, () => Promise.all(tails.map(({ started }) => started)), timeout);
    this.throwIfFailed();
  }

  /**
   * Asks the store, since a disconnect that has resolved elsewhere may not have been heard. Returns each
   * channel's newest id, by name.
   */
  async confirm(timeout: number): Promise<Map<string, string>> {
    const askAbout = async (
      { name, history, tail }: GuardedTopic,
      retry: Retry,
    ): Promise<[string, string]> => {
      const { newestId, disconnectedAt } = await retry(() => history.openOnce());
      tail.noteDisconnect(disconnectedAt);
      return [name, newestId];
    };
    const askAll = (retry: Retry): Promise<[string, string][]> =>
      Promise.all(this.topics.map((topic) => askAbout(topic, retry)));
    const newestIds = await withDeadline(this.backend, askAll, timeout);
    this.throwIfFailed();
    return new Map(newestIds);
  }

  /** The store has failed for good. The guard leaves its topics at once, so that no later request joins those. */
  fail(error: unknown): void {
    this.isDisturbed = true;
    this.failure = { error };
    this.release();
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }
}
