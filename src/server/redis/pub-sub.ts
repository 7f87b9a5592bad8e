import type { Timer } from '../../platform/timer.js';
import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';
import type { Watch } from '../store/histories.js';
import { RETRY_DELAY } from '../store/retry.js';
import { Watchers } from '../store/watchers.js';
import { UnusableClient, type Adapter, type PubSubConnection } from './adapter.js';
import { missingRight, redisError } from './failures.js';
import type { Layout } from './layout.js';
import { readNotification, type Notification } from './notification.js';

const MAX_RETRY_DELAY = 2000;
/** How long, in ms, a user that was refused Pub/Sub is taken to lack the right still. */
const REFUSAL_LIFE = 5000;
/** How long, in ms, anything waits for the Pub/Sub connection. */
const MAX_WAIT = 1000;
/** In ms. A connection that has not answered one ping by the time of the next is replaced. */
const PING_INTERVAL = 2500;

/**
 * Tells a process of changes to the topics that it watches, over one Pub/Sub connection that is open
 * only while it watches any. A message that is missed costs nothing but time: after each subscription,
 * the topic's watchers are told to look for themselves.
 */
export class PubSub {
  private readonly watchers = new Watchers<Notification | undefined>();
  private connection: PubSubConnection | undefined;
  /** For each Pub/Sub channel, its last change. A client may confuse two that are under way at once. */
  private readonly changes = new Map<string, Promise<void>>();
  private readonly subscribed = new Set<string>();
  private retry: Timer;
  private pinging: ReturnType<typeof setInterval> | undefined;
  private retryDelay = RETRY_DELAY;
  /** Set for a user who is allowed only the channel that format 1 has. */
  private usesSharedChannel = false;
  private refusedUntil = 0;

  constructor(
    private readonly adapter: Adapter,
    private readonly layout: Layout,
    private readonly sender: string,
  ) {}

  watch(topic: string, watcher: (notification?: Notification) => void): Watch {
    if (!this.adapter.openPubSub) return refuse(new UnusableClient());
    if (performance.now() < this.refusedUntil) return refuse(this.refusal());

    const remove = this.watchers.add(topic, watcher);
    if (!this.connection && !this.retry) inBackground(() => this.connect());
    return {
      ready: inBackground(() => this.untilListening(topic)),
      stop: () => {
        remove();
        if (this.watchers.isEmpty) this.hangUp();
        else void inBackground(() => this.adjust(topic));
      },
    };
  }

  isWatched(topic: string): boolean {
    return this.watchers.has(topic);
  }

  /** Tells this process's watchers, who skip the message itself. */
  notifyHere(topic: string, notification?: Notification): void {
    this.watchers.tell(topic, notification);
  }

  /** Resolves once the messages that Redis has sent so far have been heard: a ping's answer comes after them. */
  async catchUp(): Promise<void> {
    const { connection } = this;
    if (connection) await waitBriefly(connection.connected.then(() => connection.ping()).catch(() => {}));
  }

  /** Only a refusal is a failure. Without a connection, polling brings the news. */
  private async untilListening(topic: string): Promise<void> {
    await waitBriefly(this.adjust(topic));
    if (performance.now() < this.refusedUntil) throw this.refusal();
  }

  private connect(): void {
    this.retry = undefined;
    const connection = (this.connection = this.adapter.openPubSub!({
      onMessage: (channel, message) => this.hear(channel, message),
      onLost: () => this.lose(connection),
    }));
    connection.connected.catch(() => this.lose(connection));
    this.keepPinging(connection);
  }

  /** A connection that a firewall has forgotten never closes by itself. */
  private keepPinging(connection: PubSubConnection): void {
    let isAnswered = true;
    const onAnswer = (): void => void (isAnswered = true);
    const ping = (): void => {
      if (!isAnswered) return this.lose(connection);
      isAnswered = false;
      // A refusal is an answer too.
      connection.connected.then(() => connection.ping()).then(onAnswer, onAnswer);
    };
    // If it was this process that stalled, the answer is waiting to be read.
    this.pinging = setInterval(() => afterThisTurn(ping), PING_INTERVAL).unref();
  }

  private lose(connection: PubSubConnection): void {
    if (this.connection !== connection) return;
    this.hangUp();
    const delay = Math.max(this.retryDelay, this.refusedUntil - performance.now());
    this.retryDelay = Math.min(2 * this.retryDelay, MAX_RETRY_DELAY);
    this.retry = setTimeout(() => {
      this.connect();
      for (const topic of this.watchers.names()) void this.adjust(topic);
    }, delay);
  }

  private hangUp(): void {
    const { connection } = this;
    clearTimeout(this.retry);
    clearInterval(this.pinging);
    this.connection = this.retry = undefined;
    this.changes.clear();
    this.subscribed.clear();
    connection?.close();
  }

  /** Subscribes or unsubscribes, so that the topic is heard exactly while it is watched. */
  private async adjust(topic: string): Promise<void> {
    const { connection, changes, layout } = this;
    if (!connection) return;
    const channel = this.usesSharedChannel ? layout.sharedChannel : layout.channelPrefix + topic;
    const change = (changes.get(channel) ?? connection.connected).then(() =>
      this.change(connection, channel, topic),
    );
    changes.set(channel, change);
    try {
      await change;
    } catch (failure) {
      if (this.connection !== connection) return;
      const isRefusal = /^NOPERM/.test((failure as Error).message);
      if (isRefusal && layout.sharedChannel && channel !== layout.sharedChannel) {
        this.usesSharedChannel = true;
        return await this.adjust(topic);
      }
      if (isRefusal) {
        this.refusedUntil = performance.now() + REFUSAL_LIFE;
        this.usesSharedChannel = false;
      }
      this.lose(connection);
    } finally {
      if (changes.get(channel) === change) changes.delete(channel);
    }
  }

  private async change(connection: PubSubConnection, channel: string, topic: string): Promise<void> {
    if (this.connection !== connection) return;
    const isWanted = channel === this.layout.sharedChannel || this.watchers.has(topic);
    if (isWanted !== this.subscribed.has(channel)) {
      this.subscribed[isWanted ? 'add' : 'delete'](channel);
      await connection[isWanted ? 'subscribe' : 'unsubscribe'](channel);
    }
    this.retryDelay = RETRY_DELAY;
    this.watchers.tell(topic, undefined);
  }

  private hear(channel: string, message: string): void {
    const space = message.indexOf(' ');
    const [head, rest] = [message.slice(0, space), message.slice(space + 1)];
    if (channel === this.layout.sharedChannel) return this.watchers.tell(rest, [head]);
    if (head !== this.sender)
      this.watchers.tell(channel.slice(this.layout.channelPrefix.length), readNotification(rest));
  }

  private refusal(): Error {
    return redisError(new Error(missingRight(this.layout.channelPrefix)));
  }
}

async function waitBriefly(work: Promise<unknown>): Promise<void> {
  let timer: Timer;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, MAX_WAIT)))]);
  clearTimeout(timer);
}

function refuse(error: Error): Watch {
  return { ready: Promise.reject(error), stop() {} };
}
