import type { Entry } from '../store/histories.js';
import { endingOf, isEventId, NO_HISTORY, sequenceOf } from '../store/ids.js';
import { Batch } from './batch.js';
import { MAX_BACKLOG, type Context } from './context.js';
import type { Guard } from './guard.js';
import { toGap, toMessage, type EventMessage, type Message } from './messages.js';
import { ReplayCache } from './replay-cache.js';
import { closeGracefully } from './shutdown.js';
import { StoredHistory } from './stored-history.js';
import type { Subscriber } from './subscriber.js';
import { Tail, type TailListener } from './tail.js';

/** Finding a client's next entries takes about as long as writing this many bytes. */
const SLICE_COST = 16 * 1024;

/** One history, while this process has subscribers or guards for it. */
export class Topic implements TailListener {
  readonly subscribers = new Set<Subscriber>();
  readonly history: StoredHistory;
  readonly tail: Tail;
  /** Those that are level with the tail. The rest are starting or replaying. */
  private readonly live = new Set<Subscriber>();
  private guards: Set<Guard> | undefined;
  private batch: Batch | undefined;
  private cache: ReplayCache | undefined;
  /**
   * Those that have a position and are not live yet. Each has a sequence number from the gaps that the tail
   * has met since: after a position below it, the store may have lost entries.
   */
  private readonly replaying = new Map<Subscriber, number>();

  constructor(
    private readonly context: Context,
    readonly name: string,
  ) {
    this.history = new StoredHistory(context, name);
    this.tail = new Tail(this.history, this, context.disconnects.get(name));
  }

  /** Whether the tail may be a poll behind the store. A topic that nobody uses yet has a new tail, which starts where the store is. */
  get mayLag(): boolean {
    return !!this.context.reader.isPolled && this.isInUse;
  }

  add(subscriber: Subscriber): void {
    this.subscribers.add(subscriber);
  }

  isLive(subscriber: Subscriber): boolean {
    return this.live.has(subscriber);
  }

  addGuard(guard: Guard): void {
    (this.guards ??= new Set()).add(guard);
  }

  /** Returns whether nobody is left, in which case the topic has stopped. */
  removeGuard(guard: Guard): boolean {
    if (!this.guards?.delete(guard)) return false;
    if (!this.guards.size) this.guards = undefined;
    return this.stopIfUnused();
  }

  /** Returns whether nobody is left, in which case the topic has stopped. */
  remove(subscriber: Subscriber): boolean {
    this.subscribers.delete(subscriber);
    this.live.delete(subscriber);
    this.replaying.delete(subscriber);
    return this.stopIfUnused();
  }

  /** The subscriber is level with the tail, and gets what follows from here. */
  goLive(subscriber: Subscriber): void {
    if (subscriber.stream.closed) return;
    this.batch = undefined;
    this.replaying.delete(subscriber);
    this.live.add(subscriber);
  }

  /** From here on the subscriber is owed this topic's gaps, although its replay may have to wait its turn. */
  expectReplay(subscriber: Subscriber): void {
    if (!this.replaying.has(subscriber)) this.replaying.set(subscriber, 0);
  }

  /** Whether the tail passed entries after `id`, and then the store went back. Its history may still go on from `id`. */
  hasLostEntries(subscriber: Subscriber, id: string): boolean {
    const lostBelow = this.replaying.get(subscriber);
    return !!lostBelow && sequenceOf(id) < lostBelow;
  }

  /**
   * Sends a subscriber what comes after an id, no faster than its client reads. It goes live in the same
   * step that finds it level with the tail, so nothing is lost or repeated.
   */
  async replay(subscriber: Subscriber, afterId: string): Promise<void> {
    const { stream } = subscriber;
    if (stream.backlog > MAX_BACKLOG) await stream.ready;
    let id = afterId;
    const hasLostEntries = (): boolean => this.hasLostEntries(subscriber, id);
    while (id !== this.tail.position && !stream.closed) {
      await this.context.limits.pacer.turnFor(SLICE_COST);
      const messages = await this.readAfter(id);
      if (!messages || stream.closed || id === this.tail.position || hasLostEntries()) break;
      if (messages.length) subscriber.replay(messages);
      id = messages.at(-1)?.id ?? id;
      if (id !== this.tail.position) await stream.ready;
    }
    if (stream.closed) return;
    if (id !== this.tail.position || hasLostEntries()) subscriber.sendGap(this.name, id, this.tail.position);
    this.goLive(subscriber);
  }

  /** Returns some of the entries after an id, or undefined if the history does not go on from it. */
  async readAfter(id: string): Promise<EventMessage[] | undefined> {
    if (id === NO_HISTORY || !isEventId(id)) return undefined;
    const messages = await this.findAfter(id);
    if (messages) return messages;
    // A client that comes from another process may be ahead of this one.
    await this.tail.sync();
    return this.findAfter(id);
  }

  /**
   * Returns a function that finds the id before the `count` newest entries of this moment, or before those of
   * them that are still kept. With none, or after a gap, it finds this moment's position.
   */
  startOfLast(count: number, now: string): () => Promise<string> {
    const [cache, isAtTail] = [this.openCache(), now === this.tail.position];
    const newest = sequenceOf(now);
    return async () => {
      if (!isAtTail && !(await this.readAfter(now))) return now;
      const [first] = await cache.read(Math.max(newest - count, 0), 1);
      return first && sequenceOf(first.id) <= newest ? first.previousId : now;
    };
  }

  onEntry(entry: Entry): void {
    const { context, name, live } = this;
    const message = toMessage(name, entry, ++context.order);
    // Without the live entries, no replay would catch up with a busy channel.
    if (this.subscribers.size > live.size || this.cache?.isEmpty === false) this.openCache().addLive(message);

    if (context.policy.finish && endingOf(entry.id))
      for (const subscriber of live) subscriber.finish(name, entry.id);
    else this.broadcast(message);
  }

  onGap(lastId: string): void {
    const { context, name, live, tail } = this;
    this.cache?.close();
    this.cache = undefined;
    if (context.policy.finish) return live.forEach((each) => each.sendGap(name, lastId, tail.position));
    // A history is deleted, a client gets an id of the next from another process, and comes here before this
    // gap. An id past the tail's new position is from after the break, so its client has lost nothing.
    const lostBelow = Math.min(sequenceOf(lastId), sequenceOf(tail.position) + 1);
    for (const [subscriber, sequence] of this.replaying)
      this.replaying.set(subscriber, Math.max(sequence, lostBelow));
    context.counters.gaps += live.size;
    this.broadcast(toGap(name, lastId, tail.position, ++context.order));
  }

  onDisconnect(): void {
    for (const guard of this.guards ?? []) guard.isDisturbed = true;
    void closeGracefully([...this.subscribers], (subscriber) => subscriber.interrupt());
  }

  onFailure(error: unknown): void {
    for (const guard of this.guards ?? []) guard.fail(error);
    void closeGracefully([...this.subscribers], (subscriber) => subscriber.fail(error));
  }

  private get isInUse(): boolean {
    return this.subscribers.size > 0 || !!this.guards;
  }

  private stopIfUnused(): boolean {
    if (this.isInUse) return false;
    this.context.disconnects.set(this.name, this.tail.disconnectedAt);
    this.tail.stop();
    this.cache?.close();
    return true;
  }

  private broadcast(message: Message): void {
    if (!this.batch?.isOpen) {
      if (this.context.policy.rewindsSlowClients) this.rewindSlowClients(message.previousId);
      if (!this.live.size) return;
      this.batch = new Batch();
      for (const subscriber of this.live) subscriber.enqueue(this.batch);
    }
    this.batch.add(message);
    this.context.fanOut.count(message.text.length);
  }

  private rewindSlowClients(afterId: string): void {
    for (const subscriber of this.live) {
      if (subscriber.stream.backlog <= MAX_BACKLOG) continue;
      this.live.delete(subscriber);
      this.replay(subscriber, afterId).catch((error) => subscriber.fail(error));
    }
  }

  private async findAfter(id: string): Promise<EventMessage[] | undefined> {
    if (id === this.tail.position) return [];
    const messages = await this.openCache().read(sequenceOf(id));
    return messages[0]?.previousId === id ? messages : undefined;
  }

  private openCache(): ReplayCache {
    return (this.cache ??= new ReplayCache(this, this.context.retention, this.context.limits.cache));
  }
}
