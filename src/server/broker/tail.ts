import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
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
import type { StoredHistory } from './stored-history.js';

export interface TailListener {
  onEntry(entry: Entry): void;
  /** The history does not go on from `lastId`, so the tail has moved to a new position. */
  onGap(lastId: string): void;
  /** The channel was disconnected. This comes before any entry that was published afterwards. */
  onDisconnect(): void;
  /** The store has failed for good. */
  onFailure(error: unknown): void;
}

/** The moment at which a tail gets its first position, and each at which an outage keeps it from that. */
export const START_ATTEMPT = 'start';

const MAX_EARLY_ENTRIES = 10 * PAGE_ENTRIES;

/** Follows the end of a history, once for all of this process's subscribers. */
export class Tail {
  /** The id of the last entry that was passed on. It is empty until the tail has started. */
  position = '';
  /** Resolves once the tail has a position, or has failed. */
  readonly started: Promise<void>;
  /** Resolves once the tail has started and is listening, or has failed. */
  readonly ready: Promise<void>;
  /** Whether the store, at the start, told of a disconnect that this process had not known of. */
  startedAfterDisconnect = false;
  /** The position at the start, or after the last gap. */
  private firstId = '';
  private beforeStart: Change[] | undefined = [];
  /** Entries that were told of but do not follow `position`, by the id before each. The store may confirm them. */
  private early: Map<string, Entry> | undefined;
  /** Whether a notification has said that there are entries to read. */
  private isBehind = false;
  /** During a catch-up, the positions that the tail has had. */
  private passed: Set<string> | undefined;
  private running: Promise<void> | undefined;
  private queued: Promise<void> | undefined;
  /** The callbacks of `when`. */
  private waiting: Watchers<void> | undefined;
  private readonly watch: Watch;

  constructor(
    private readonly history: StoredHistory,
    private readonly listener: TailListener,
    /** The last disconnect that this process knows of. */
    public disconnectedAt: number,
  ) {
    this.watch = history.watch(
      (change) => this.hear(change),
      () => this.sync(),
    );
    this.started = this.running = this.run(this.start());
    this.ready =
      this.watch.ready?.then(
        () => this.started,
        (error) => this.fail(error),
      ) ?? this.started;
  }

  /** Passes on all that the store holds at this call. Calls share their work, and never reject. */
  sync(): Promise<void> {
    if (!this.running) return (this.running = inBackground(() => this.run(this.catchUp())));
    return (this.queued ??= this.running.then(() => {
      this.queued = undefined;
      return this.sync();
    }));
  }

  /**
   * Calls back at `START_ATTEMPT`, or when the tail comes to an id: before it passes on anything
   * more. Returns the function that stops that.
   */
  when(moment: string, callback: () => void): () => void {
    const remove = (this.waiting ??= new Watchers()).add(moment, callback);
    return () => {
      remove();
      if (this.waiting?.isEmpty) this.waiting = undefined;
    };
  }

  /** Obeys a disconnect that the store has told of. */
  noteDisconnect(disconnectedAt: number): void {
    if (this.beforeStart) return this.hear(UNKNOWN_CHANGE);
    if (disconnectedAt <= this.disconnectedAt || this.history.isClosed) return;
    this.disconnectedAt = disconnectedAt;
    inBackground(() => this.listener.onDisconnect());
  }

  stop(): void {
    this.history.close();
    this.watch.stop();
  }

  private async run(work: Promise<void>): Promise<void> {
    await work.catch((error) => this.fail(error));
    this.running = this.passed = undefined;
    if (!this.queued) this.early = undefined;
  }

  private fail(error: unknown): void {
    if (!this.history.isClosed) this.listener.onFailure(error);
  }

  private async start(): Promise<void> {
    let hasRetried = false;
    const { newestId, disconnectedAt } = await this.history.open((isOutage) => {
      hasRetried = true;
      if (isOutage) this.waiting?.tell(START_ATTEMPT);
    });
    const changes = this.beforeStart!;
    this.beforeStart = undefined;
    // While the call waited to be retried, this process's later publishes may have overtaken it.
    const overtaking = hasRetried
      ? changes.flatMap((each) => (each.kind === 'appended' ? each.entries : []))
      : [];
    this.position = this.firstId = rewind(newestId, overtaking);
    this.startedAfterDisconnect = disconnectedAt > this.disconnectedAt;
    this.disconnectedAt = disconnectedAt;
    this.waiting?.tell(START_ATTEMPT);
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
    if (entry.previousId !== this.position || this.history.isClosed) return false;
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
    const { history, isBehind } = this;
    if (history.isClosed) return;
    this.isBehind = false;
    const passed = (this.passed = new Set([this.position]));
    let goal = isBehind ? undefined : this.newestOf(await history.check());

    while (!(goal && passed.has(goal)) && !history.isClosed) {
      const from = this.position;
      const page = await history.readLive(sequenceOf(from));
      const newestId = this.newestOf(page);
      goal ??= newestId;
      for (const entry of page.entries) this.offer(entry);
      this.offerEarly();
      if (this.position !== from) continue;
      if (newestId === from || history.isClosed || (await this.crossGap())) return;
    }
  }

  /**
   * Moves to the history's end, or back from there through the entries that were told of. Returns false if
   * notifications have bridged the gap meanwhile.
   */
  private async crossGap(): Promise<boolean> {
    const from = this.position;
    // A history that was removed begins again here, so that the next loss shows too.
    const newestId = this.newestOf(await this.history.check());
    // Notifications come by another connection than replies, so they get a turn to arrive.
    if (this.history.isRemote) await new Promise<void>(afterThisTurn);
    if (this.position !== from || this.history.isClosed) return false;

    this.dropRepeats(newestId);
    this.position = this.firstId = rewind(newestId, [...(this.early?.values() ?? [])]);
    this.listener.onGap(from);
    this.waiting?.tell(this.position);
    this.offerEarly();
    return true;
  }

  /**
   * The tail reads some entries, their notifications come late, and then the store goes back. Those entries
   * must not follow the gap. Only a history that has begun again has new ones with numbers that are as low.
   */
  private dropRepeats(newestId: string): void {
    const entries = [...(this.early?.values() ?? [])];
    const oldestId = rewind(newestId, entries);
    const hasBegunAgain = !sequenceOf(oldestId) && oldestId !== rewind(this.firstId, entries);
    if (hasBegunAgain) return;
    for (const { id, previousId } of entries)
      if (sequenceOf(id) <= sequenceOf(this.position)) this.early!.delete(previousId);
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
