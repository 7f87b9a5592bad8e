import type { Entry } from '../store/histories.js';
import { endingOf, isEventId, NO_HISTORY, sequenceOf } from '../store/ids.js';
import { Batch } from './batch.js';
import { MAX_BACKLOG, type Context } from './context.js';
import { toGap, toMessage, type EventMessage, type Message } from './messages.js';
import { ReplayCache } from './replay-cache.js';
import { closeGracefully } from './shutdown.js';
import { Source } from './source.js';
import type { Subscriber } from './subscriber.js';
import { Tail, type TailListener } from './tail.js';

/** Finding a client's next entries takes about as long as writing this many bytes. */
const SLICE_COST = 16 * 1024;

/** One history, while this process has subscribers for it. */
export class Topic implements TailListener {
  readonly subscribers = new Set<Subscriber>();
  readonly source: Source;
  readonly tail: Tail;
  /** Those that are level with the tail. The rest are starting or replaying. */
  private readonly live = new Set<Subscriber>();
  private batch: Batch | undefined;
  private cache: ReplayCache | undefined;
  private whenStarted: Map<Subscriber, () => void> | undefined = new Map();

  constructor(
    private readonly context: Context,
    readonly name: string,
  ) {
    this.source = new Source(context, name, () => this.onRetry());
    this.tail = new Tail(this.source, this);
  }

  /**
   * Calls `onStart` as soon as the tail has a position, and before it passes on anything more. `now` is where
   * the history stood at this call: the tail's position, unless the tail has skipped it.
   */
  add(subscriber: Subscriber, onStart: (now: string) => void): void {
    const start = (newestId?: string): void => {
      const callback = (): void => onStart(newestId ?? this.tail.position);
      if (!this.subscribers.has(subscriber)) return;
      if (this.whenStarted) this.whenStarted.set(subscriber, callback);
      else callback();
    };
    this.subscribers.add(subscriber);
    // The first subscriber's position is the tail's start. For a later one, the tail may lag by a poll.
    if (this.context.reader.isPolled && this.subscribers.size > 1) this.tail.whenCurrent(start);
    else start();
  }

  /** Returns whether that was the last subscriber, in which case the topic has stopped. */
  remove(subscriber: Subscriber): boolean {
    this.subscribers.delete(subscriber);
    this.live.delete(subscriber);
    this.whenStarted?.delete(subscriber);
    if (this.subscribers.size) return false;
    this.tail.stop();
    this.cache?.close();
    return true;
  }

  /** The subscriber is level with the tail, and gets what follows from here. */
  goLive(subscriber: Subscriber): void {
    if (subscriber.stream.closed) return;
    this.batch = undefined;
    this.live.add(subscriber);
  }

  /**
   * Sends a subscriber what comes after an id, no faster than its client reads. It goes live in the same
   * step that finds it level with the tail, so nothing is lost or repeated.
   */
  async replay(subscriber: Subscriber, afterId: string): Promise<void> {
    const { stream } = subscriber;
    if (stream.backlog > MAX_BACKLOG) await stream.ready;
    for (let id = afterId; id !== this.tail.position && !stream.closed;) {
      await this.context.limits.pacer.turnFor(SLICE_COST);
      const messages = await this.readAfter(id);
      if (stream.closed || id === this.tail.position) break;
      if (!messages) {
        subscriber.sendGap(this.name, id, this.tail.position);
        break;
      }
      if (messages.length) subscriber.replay(messages);
      id = messages.at(-1)?.id ?? id;
      if (id !== this.tail.position) await stream.ready;
    }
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

  onStart(): void {
    const callbacks = this.whenStarted!;
    this.whenStarted = undefined;
    for (const callback of callbacks.values()) callback();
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
    context.counters.gaps += live.size;
    this.broadcast(toGap(name, lastId, tail.position, ++context.order));
  }

  onDisconnect(): void {
    void closeGracefully([...this.subscribers], (subscriber) => subscriber.interrupt());
  }

  onFailure(error: unknown): void {
    void closeGracefully([...this.subscribers], (subscriber) => subscriber.fail(error));
  }

  private onRetry(): void {
    for (const { joining } of this.whenStarted?.keys() ?? []) {
      if (this.source.hasMetOutage) joining?.onLate();
      else joining?.sendPositions();
    }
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
