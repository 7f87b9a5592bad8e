import type { Entry, HistoryStore } from '../store/store.js';
import { eventBlock, gapBlock } from './blocks.js';

export interface TailListener {
  onBlock(block: string): void;
  /** The store has failed for good. */
  onFailure(): void;
}

/** Follows the end of a history, once for all of this process's subscribers. */
export class Tail {
  /** The id of the last entry that was passed on. It is known once `started` resolves. */
  position = '';
  readonly started: Promise<void>;
  private reading: Promise<void> | undefined;
  private isBehind = false;
  private isStopped = false;
  private readonly unwatch: () => void;

  constructor(
    private readonly store: HistoryStore,
    private readonly name: string,
    private readonly listener: TailListener,
  ) {
    this.unwatch = store.watch(name, (news) => {
      if (this.position) this.hear(news);
      // The subscribers hear of it if the start fails.
      else
        this.started.then(
          () => this.hear(news),
          () => {},
        );
    });
    this.started = store.span(name).then(({ newestId }) => void (this.position = newestId));
  }

  /** Passes an entry on if it is the next. Gives whether it was. */
  offer(entry: Entry): boolean {
    if (entry.previousId !== this.position || this.isStopped) return false;
    this.position = entry.id;
    this.listener.onBlock(eventBlock(entry));
    return true;
  }

  /** Reads all that the store holds now. */
  catchUp(): Promise<void> {
    this.isBehind = true;
    return (this.reading ??= this.read());
  }

  stop(): void {
    this.isStopped = true;
    this.unwatch();
  }

  private hear(news?: Entry | string): void {
    const isKnown = typeof news === 'object' ? this.offer(news) : news === this.position;
    if (!isKnown) this.catchUp().catch(() => this.isStopped || this.listener.onFailure());
  }

  private async read(): Promise<void> {
    try {
      await this.started;
      while (this.isBehind && !this.isStopped) {
        this.isBehind = false;
        const from = this.position;
        const { entries, newestId } = await this.store.read(this.name, from);
        entries?.forEach((entry) => this.offer(entry));
        // What was offered during the read may have bridged the gap.
        if (!entries && this.position === from && !this.isStopped) {
          this.position = newestId;
          this.listener.onBlock(gapBlock(from, newestId));
        }
        if (this.position !== newestId) this.isBehind = true;
      }
    } finally {
      this.reading = undefined;
    }
  }
}
