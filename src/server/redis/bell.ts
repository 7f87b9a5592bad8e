import type { Timer } from '../../platform/timer.js';
import type { Watch } from '../store/store.js';
import { Watchers } from '../store/watchers.js';
import { UnusableClient, type Adapter, type Subscriber } from './adapter.js';
import { RETRY_DELAY } from './calls.js';
import { missingRight, redisError } from './failures.js';
import type { Layout } from './layout.js';

/** What a message says: the topic's news, and for a history perhaps its events and the id before them. */
export type Ring = [news: string, previousId?: string, texts?: string[]];

const MAX_RETRY_DELAY = 2000;
/** How long, in ms, a user that was refused Pub/Sub is taken to lack the right still. */
const REFUSAL_LIFE = 5000;
/** How long, in ms, a new watcher waits to hear whether it may listen. */
const MAX_WAIT = 1000;

/**
 * Tells a process of changes to the topics that it watches, over one Pub/Sub connection that is open
 * only while it watches any. A message that is missed costs nothing but time: after each subscription,
 * the topic's watchers are told to look for themselves.
 */
export class Bell {
  private readonly watchers = new Watchers<Ring>();
  private subscriber: Subscriber | undefined;
  /** For each Pub/Sub channel, its last change. A client may confuse two that are under way at once. */
  private readonly changes = new Map<string, Promise<void>>();
  private readonly subscribed = new Set<string>();
  private retry: Timer;
  private retryDelay = RETRY_DELAY;
  /** Set for a user who is allowed only the channel that format 1 has. */
  private usesSharedChannel = false;
  private refusedUntil = 0;

  constructor(
    private readonly adapter: Adapter,
    private readonly layout: Layout,
    private readonly sender: string,
  ) {}

  watch(topic: string, watcher: (ring?: Ring) => void): Watch {
    if (!this.adapter.openSubscriber) return refuse(new UnusableClient());
    if (Date.now() < this.refusedUntil) return refuse(this.refusal());

    const remove = this.watchers.add(topic, watcher);
    if (!this.subscriber && !this.retry) this.connect();
    return {
      ready: this.untilListening(topic),
      stop: () => {
        remove();
        if (this.watchers.isEmpty) this.hangUp();
        else void this.adjust(topic);
      },
    };
  }

  isWatched(topic: string): boolean {
    return this.watchers.has(topic);
  }

  /** Tells this process's watchers, who skip the message itself. */
  ringHere(topic: string, ring?: Ring): void {
    this.watchers.tell(topic, ring);
  }

  /** Only a refusal is a failure. Without a connection, the patrol brings the news. */
  private async untilListening(topic: string): Promise<void> {
    let timer: Timer;
    await Promise.race([
      this.adjust(topic),
      new Promise((resolve) => (timer = setTimeout(resolve, MAX_WAIT))),
    ]);
    clearTimeout(timer);
    if (Date.now() < this.refusedUntil) throw this.refusal();
  }

  private connect(): void {
    this.retry = undefined;
    const subscriber = (this.subscriber = this.adapter.openSubscriber!({
      onMessage: (channel, message) => this.hear(channel, message),
      onLost: () => this.lose(subscriber),
    }));
    subscriber.connected.catch(() => this.lose(subscriber));
  }

  private lose(subscriber: Subscriber): void {
    if (this.subscriber !== subscriber) return;
    this.hangUp();
    const delay = Math.max(this.retryDelay, this.refusedUntil - Date.now());
    this.retryDelay = Math.min(2 * this.retryDelay, MAX_RETRY_DELAY);
    this.retry = setTimeout(() => {
      this.connect();
      for (const topic of this.watchers.names()) void this.adjust(topic);
    }, delay);
  }

  private hangUp(): void {
    const { subscriber } = this;
    clearTimeout(this.retry);
    this.subscriber = this.retry = undefined;
    this.changes.clear();
    this.subscribed.clear();
    subscriber?.close();
  }

  /** Subscribes or unsubscribes, so that the topic is heard exactly while it is watched. */
  private async adjust(topic: string): Promise<void> {
    const { subscriber, changes, layout } = this;
    if (!subscriber) return;
    const channel = this.usesSharedChannel ? layout.sharedChannel : layout.channelPrefix + topic;
    const change = (changes.get(channel) ?? subscriber.connected).then(() =>
      this.change(subscriber, channel, topic),
    );
    changes.set(channel, change);
    try {
      await change;
    } catch (failure) {
      if (this.subscriber !== subscriber) return;
      const isRefusal = /^NOPERM/.test((failure as Error).message);
      if (isRefusal && layout.sharedChannel && channel !== layout.sharedChannel) {
        this.usesSharedChannel = true;
        return await this.adjust(topic);
      }
      if (isRefusal) {
        this.refusedUntil = Date.now() + REFUSAL_LIFE;
        this.usesSharedChannel = false;
      }
      this.lose(subscriber);
    } finally {
      if (changes.get(channel) === change) changes.delete(channel);
    }
  }

  private async change(subscriber: Subscriber, channel: string, topic: string): Promise<void> {
    if (this.subscriber !== subscriber) return;
    const isWanted = channel === this.layout.sharedChannel || this.watchers.has(topic);
    if (isWanted !== this.subscribed.has(channel)) {
      this.subscribed[isWanted ? 'add' : 'delete'](channel);
      await subscriber[isWanted ? 'subscribe' : 'unsubscribe'](channel);
    }
    this.retryDelay = RETRY_DELAY;
    this.watchers.tell(topic);
  }

  private hear(channel: string, message: string): void {
    const space = message.indexOf(' ');
    const [head, rest] = [message.slice(0, space), message.slice(space + 1)];
    if (channel === this.layout.sharedChannel) return this.watchers.tell(rest, [head]);
    if (head !== this.sender)
      this.watchers.tell(channel.slice(this.layout.channelPrefix.length), readRing(rest));
  }

  private refusal(): Error {
    return redisError(new Error(missingRight(this.layout.channelPrefix)));
  }
}

function refuse(error: Error): Watch {
  return { ready: Promise.reject(error), stop() {} };
}

/** Anyone may publish on a channel. What is not ours is only a reason to look. */
function readRing(json: string): Ring | undefined {
  try {
    const ring: Ring = JSON.parse(json);
    return typeof ring[0] === 'string' && (!ring[2] || ring[2].length > 0) ? ring : undefined;
  } catch {
    return undefined;
  }
}
