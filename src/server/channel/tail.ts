import {
  NO_HISTORY,
  sequenceOf,
  type Entry,
  type HistoryReader,
  type News,
  type Page,
  type Watch,
} from '../store/store.js';

export interface TailListener {
  onEntry(entry: Entry): void;
  /** The history does not go on from `lastId`, so the tail has moved to `position`. */
  onGap(lastId: string, position: string): void;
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
  private readonly passedDuringReads: Entry[][] = [];
  private readonly watch: Watch;
  /** Ends the waiting for a store that is away. */
  private readonly life = { aborted: false };

  constructor(
    private readonly store: HistoryReader,
    private readonly name: string,
    private readonly listener: TailListener,
  ) {
    this.watch = store.watch(name, (news) => {
      if (this.position) this.hear(news);
      // The subscribers hear of it if the start fails.
      else
        this.started.then(
          () => this.hear(news),
          () => {},
        );
    });
    this.started = Promise.all([store.open(name, this.life), this.watch.ready]).then(([{ newestId }]) => {
      this.position = newestId;
    });
  }

  /** Passes an entry on if it is the next. */
  offer(entry: Entry): void {
    if (entry.previousId !== this.position || this.life.aborted) return;
    this.position = entry.id;
    for (const passed of this.passedDuringReads) passed.push(entry);
    this.listener.onEntry(entry);
  }

  /** Reads all that the store holds now. */
  catchUp(): Promise<void> {
    this.isBehind = true;
    return (this.reading ??= this.readOn());
  }

  /** Begins the history again after it was removed, so that a newcomer has a position to resume from. */
  async reopen(): Promise<void> {
    await this.store.open(this.name, this.life);
    await this.catchUp();
  }

  /** The position as of this call, or as of the start if that is still to come. */
  async now(): Promise<string> {
    if (!this.position) await this.started;
    if (this.position === NO_HISTORY) await this.reopen();
    return this.position;
  }

  /** The id before the first entry that is kept. */
  async oldest(): Promise<string> {
    await this.now();
    return (await this.store.open(this.name, this.life)).oldestId;
  }

  /** A last page goes on with what was passed on meanwhile, or no reader would ever catch a busy tail. */
  async read(afterId: string | undefined): Promise<Page> {
    const passed: Entry[] = [];
    this.passedDuringReads.push(passed);
    try {
      return extend(await this.store.read(this.name, afterId, this.life), passed);
    } finally {
      this.passedDuringReads.splice(this.passedDuringReads.indexOf(passed), 1);
    }
  }

  stop(): void {
    this.life.aborted = true;
    this.watch.stop();
  }

  private hear(news?: News): void {
    if (typeof news === 'object') for (const entry of news) this.offer(entry);
    const newestId = typeof news === 'object' ? news[news.length - 1]!.id : news;
    if (newestId !== this.position)
      this.catchUp().catch(() => this.life.aborted || this.listener.onFailure());
  }

  private async readOn(): Promise<void> {
    try {
      await this.started;
      while (this.isBehind && !this.life.aborted) {
        this.isBehind = false;
        const from = this.position;
        const page = await this.read(from === NO_HISTORY ? undefined : from);
        // What was offered during the read may have bridged a gap.
        if (this.position === from && !this.life.aborted) this.cross(page);
        page.entries?.forEach((entry) => this.offer(entry));
        if (this.position !== page.newestId) this.isBehind = true;
      }
    } finally {
      this.reading = undefined;
    }
  }

  /** Moves to where a page begins, if that is not here. */
  private cross({ entries, newestId }: Page): void {
    const from = this.position;
    const start = entries?.[0]?.previousId ?? newestId;
    if (start === from) return;
    // A history that follows none has lost nothing, if it is whole.
    const isFresh = from === NO_HISTORY && sequenceOf(start) === 0;
    this.position = isFresh ? start : newestId;
    if (!isFresh) this.listener.onGap(from, newestId);
  }
}

function extend(page: Page, later: Entry[]): Page {
  let { newestId } = page;
  if (!page.entries || (page.entries.at(-1)?.id ?? newestId) !== newestId) return page;
  const entries = [...page.entries];
  for (const entry of later) {
    if (entry.previousId !== newestId) continue;
    entries.push(entry);
    newestId = entry.id;
  }
  return { entries, newestId };
}
