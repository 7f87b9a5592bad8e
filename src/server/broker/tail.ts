import { afterThisTurn } from '../../platform/waiting.js';
import {
  PAGE_ENTRIES,
  UNKNOWN_CHANGE,
  type Change,
  type Entry,
  type Head,
  type Watch,
} from '../store/histories.js';
import { sequenceOf } from '../store/ids.js';
import { Watchers } from '../store/watchers.js';
import type { Source } from './source.js';

export interface TailListener {
  /** The position is known, and no entry has been passed on yet. */
  onStart(): void;
  onEntry(entry: Entry): void;
  /** The history does not go on from `lastId`, so the tail has moved to a new position. */
  onGap(lastId: string): void;
  /** The channel was disconnected. This comes before any entry that was published afterwards. */
  onDisconnect(): void;
  /** The store has failed for good. */
  onFailure(error: unknown): void;
}

/** In ms. After waiting longer than this for its start, a subscriber cannot know what it has missed. */
export const MAX_START_DELAY = 1000;
const MAX_EARLY_ENTRIES = 10 * PAGE_ENTRIES;

/** Follows the end of a history, once for all of this process's subscribers. */
export class Tail {
  /** The id of the last entry that was passed on. It is empty until the tail has started. */
  position = '';
  /** Resolves once the tail has started and is listening, or has failed. */
  readonly ready: Promise<void>;
  private disconnectedAt = 0;
  private beforeStart: Change[] | undefined = [];
  /** Entries that were told of but do not follow `position`, by the id before each. The store may confirm them. */
  private early: Map<string, Entry> | undefined;
  /** Whether a notification has said that there are entries to read. */
  private isBehind = false;
  /** During a catch-up, the positions that the tail has had. */
  private passed: Set<string> | undefined;
  private running: Promise<void> | undefined;
  private queued: Promise<void> | undefined;
  /** Who waits for the tail to pass an entry, by its id. */
  private waiting: Watchers<void> | undefined;
  private readonly watch: Watch;

  constructor(
    private readonly source: Source,
    private readonly listener: TailListener,
  ) {
    this.watch = source.watch(
      (change) => this.hear(change),
      () => this.sync(),
    );
    const starting = (this.running = this.run(this.start()));
    this.ready =
      this.watch.ready?.then(
        () => starting,
        (error) => this.fail(error),
      ) ?? starting;
  }

  /** Passes on all that the store holds at this call. Calls share their work, and never reject. */
  sync(): Promise<void> {
    if (!this.running) return (this.running = this.run(this.catchUp()));
    return (this.queued ??= this.running.then(() => {
      this.queued = undefined;
      return this.sync();
    }));
  }

  /**
   * Calls back once the tail has passed on all that the store holds at this call, and before what this
   * process appends later. The callback gets the store's newest id of that moment, which the tail may have
   * skipped at a gap. If the store does not answer in time, it gets none.
   */
  whenCurrent(callback: (newestId?: string) => void): void {
    let isCalled = false;
    let goal: string | undefined;
    let stopWaiting: (() => void) | undefined;
    const finish = (): void => {
      if (isCalled) return;
      isCalled = true;
      clearTimeout(timer);
      stopWaiting?.();
      callback(goal);
    };
    // It is set before the subscriber's own deadline, and so comes first.
    const timer = setTimeout(finish, MAX_START_DELAY);
    this.source.openOnce().then(({ newestId }) => {
      goal = newestId;
      if (isCalled || !this.position || newestId === this.position) return finish();
      stopWaiting = (this.waiting ??= new Watchers()).add(newestId, finish);
      void this.sync().then(finish);
    }, finish);
  }

  /** Obeys a disconnect that the store has told of. */
  noteDisconnect(disconnectedAt: number): void {
    if (this.beforeStart) return this.hear(UNKNOWN_CHANGE);
    if (disconnectedAt <= this.disconnectedAt || this.source.isClosed) return;
    this.disconnectedAt = disconnectedAt;
    this.listener.onDisconnect();
  }

  stop(): void {
    this.source.close();
    this.watch.stop();
  }

  private async run(work: Promise<void>): Promise<void> {
    await work.catch((error) => this.fail(error));
    this.running = this.passed = undefined;
    if (!this.queued) this.early = undefined;
  }

  private fail(error: unknown): void {
    if (!this.source.isClosed) this.listener.onFailure(error);
  }

  private async start(): Promise<void> {
    const { source } = this;
    const calledAt = performance.now();
    const { newestId, disconnectedAt } = await source.open();
    const changes = this.beforeStart!;
    this.beforeStart = undefined;
    // While the call waited to be retried, this process's later publishes may have overtaken it.
    const overtaking = source.hasRetried
      ? changes.flatMap((each) => (each.kind === 'appended' ? each.entries : []))
      : [];
    this.position = rewind(newestId, overtaking);
    this.listener.onStart();
    // After a wait, the disconnect may be younger than the subscribers.
    if (source.hasMetOutage || performance.now() - calledAt > MAX_START_DELAY)
      this.noteDisconnect(disconnectedAt);
    this.disconnectedAt = disconnectedAt;
    for (const change of changes) this.hear(change);
  }

  private hear(change: Change): void {
    if (this.beforeStart) return void this.beforeStart.push(change);
    if (change.kind === 'moved' && change.newestId === this.position) return;
    if (change.kind === 'appended' && change.disconnectedAt <= this.disconnectedAt) {
      const { entries } = change;
      for (const entry of entries) if (!this.offer(entry)) this.keepEarly(entry);
      if (entries.at(-1)!.id === this.position) return this.offerEarly();
    }
    this.isBehind ||= change.kind !== 'unknown';
    void this.sync();
  }

  /** Passes an entry on if it is the next. */
  private offer(entry: Entry): boolean {
    if (entry.previousId !== this.position || this.source.isClosed) return false;
    this.position = entry.id;
    this.passed?.add(entry.id);
    this.listener.onEntry(entry);
    this.waiting?.tell(entry.id);
    return true;
  }

  private keepEarly(entry: Entry): void {
    if (!this.early || this.early.size > MAX_EARLY_ENTRIES) this.early = new Map();
    this.early.set(entry.previousId, entry);
  }

  private offerEarly(): void {
    for (let entry; (entry = this.early?.get(this.position)) && this.offer(entry);)
      this.early?.delete(entry.previousId);
  }

  private async catchUp(): Promise<void> {
    const { source, isBehind } = this;
    if (source.isClosed) return;
    this.isBehind = false;
    const passed = (this.passed = new Set([this.position]));
    let goal = isBehind ? undefined : this.newestOf(await source.check());

    while (!(goal && passed.has(goal)) && !source.isClosed) {
      const from = this.position;
      const page = await source.readLive(sequenceOf(from));
      const newestId = this.newestOf(page);
      goal ??= newestId;
      for (const entry of page.entries) this.offer(entry);
      this.offerEarly();
      if (this.position !== from) continue;
      if (newestId === from || source.isClosed || (await this.crossGap())) return;
    }
  }

  /**
   * Moves to the history's end, or back from there through the entries that were told of. Returns false if
   * notifications have bridged the gap meanwhile.
   */
  private async crossGap(): Promise<boolean> {
    const from = this.position;
    // A history that was removed begins again here, so that the next loss shows too.
    const newestId = this.newestOf(await this.source.check());
    // Notifications come by another connection than replies, so they get a turn to arrive.
    if (this.source.isRemote) await new Promise<void>(afterThisTurn);
    if (this.position !== from || this.source.isClosed) return false;

    this.position = rewind(newestId, [...(this.early?.values() ?? [])]);
    this.listener.onGap(from);
    this.waiting?.tell(this.position);
    this.offerEarly();
    return true;
  }

  private newestOf(head: Head): string {
    this.noteDisconnect(head.disconnectedAt);
    return head.newestId;
  }
}

/** Goes back from an id through those of the entries that lead to it. */
function rewind(id: string, entries: Entry[]): string {
  const idsBefore = new Map(entries.map((entry) => [entry.id, entry.previousId]));
  while (idsBefore.has(id)) id = idsBefore.get(id)!;
  return id;
}
