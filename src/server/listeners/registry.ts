import { assertOption, readAmount, readOption, readPositive } from '../../options/validate.js';
import { randomToken } from '../../platform/random.js';
import { works } from '../../platform/scope.js';
import { EventSourceError } from '../../protocol/error.js';
import { MAX_DELAY } from '../../protocol/parser.js';
import { Channel } from '../channel/channel.js';
import { resolveStore } from '../store/memory-store.js';
import { historyOfListener, somePatience, type Patience, type Store } from '../store/store.js';
import { asServerStream, type EventStream } from '../stream/event-stream.js';
import { Presence } from './presence.js';

/** The options of a {@link ListenerRegistry}. */
export interface ListenerRegistryOptions {
  /** A `RedisStore`, to share listeners between processes. Default: this registry's own memory. */
  store?: Store | null;
  /** How long a listener may be disconnected before it is removed, in milliseconds. Default 300000. */
  timeout?: number | null;
  /** The most listeners at once, connected or not. Default 10000. */
  maxListeners?: number | null;
  /** Send `listeners.changed`, with their number, to every listener. Default `false`. */
  announceChanges?: boolean | null;
}

const MAX_NAME_LENGTH = 128;

/** Tells one client that its long task has finished, even if it was disconnected at the time. */
export class ListenerRegistry {
  private readonly store: Store;
  private readonly timeout: number;
  private readonly maxListeners: number;
  private readonly presence: Presence;
  private sweeper: ReturnType<typeof setInterval> | undefined;
  private isSweeping = false;
  /** Aborted by `close()`, which also ends a sweep's wait for the store. */
  private readonly life = { aborted: false };

  constructor(given?: ListenerRegistryOptions | null) {
    const options = given ?? {};
    this.store = resolveStore(options.store);
    this.timeout = Math.min(readPositive(options, 'timeout') ?? 300000, MAX_DELAY);
    this.maxListeners = readAmount(options, 'maxListeners') ?? 10000;
    this.presence = new Presence(
      this.store,
      this.timeout,
      !!readOption(options, 'announceChanges', 'boolean'),
    );
  }

  /**
   * Registers a listener. Its id is `name` and an unguessable suffix: treat it as a secret.
   * @throws {TypeError} for a name that is empty or too long; `too-large` at `maxListeners`.
   */
  async makeId(name: string): Promise<string> {
    assertOption(
      typeof name === 'string' && name.length <= MAX_NAME_LENGTH && works(() => encodeURIComponent(name)),
      'name',
      `be text of 1 to ${MAX_NAME_LENGTH} characters`,
    );
    this.keepSweeping();
    const id = `${name}_${randomToken()}`;
    if (await this.store.listeners.add(id, this.timeout, this.maxListeners)) return id;
    throw new EventSourceError(
      'too-large',
      `There are ${this.maxListeners} listeners already (maxListeners).`,
    );
  }

  /** Whether `id` was issued, and has neither unregistered nor timed out. */
  async isRegistered(id: string): Promise<boolean> {
    return typeof id === 'string' && this.store.listeners.has(id);
  }

  /**
   * Sends `registered` on `stream`, then the completions that the listener missed, then new ones. For
   * an id that is not registered it ends the stream and gives false: to answer 404, ask first.
   */
  async registerListener(id: string, stream: EventStream): Promise<boolean> {
    const serverStream = asServerStream(stream);
    if (this.life.aborted) serverStream.end();
    this.keepSweeping();
    try {
      if (await this.presence.admit(id, serverStream)) return true;
    } catch (error) {
      // The client has left while the store was away.
      if (serverStream.closed) return false;
      serverStream.end();
      throw error;
    }
    serverStream.end();
    return false;
  }

  /** Sends `task.completed` to a listener, now or when it reconnects. Gives false if it is not registered. */
  async notifyCompletion(listenerId: string, taskId: string | number, result?: unknown): Promise<boolean> {
    assertOption(
      typeof taskId === 'string' || typeof taskId === 'number',
      'taskId',
      'be a string or a number',
    );
    if (!(await this.isRegistered(listenerId))) return false;

    const channel = new Channel({ store: this.store, name: historyOfListener(listenerId) });
    await channel.publish({ type: 'task.completed', data: { taskId: String(taskId), result } });
    if (await this.isRegistered(listenerId)) return true;
    // It was removed meanwhile, and publishing has begun its history again.
    await this.store.listeners.remove(listenerId);
    return false;
  }

  /** Unregisters a listener, and ends its streams. Gives whether it was registered. */
  async disconnectRegistrant(id: string): Promise<boolean> {
    return typeof id === 'string' && this.store.listeners.remove(id);
  }

  /** The ids of all listeners, connected or not. */
  async listRegistrants(): Promise<string[]> {
    return this.store.listeners.list();
  }

  /** Unregisters every listener. Gives their ids. */
  async clearRegistrants(): Promise<string[]> {
    return this.removeAll(false);
  }

  /** Removes the listeners that have been disconnected for longer than `timeout`, now. Gives their ids. */
  async triggerCleanup(): Promise<string[]> {
    return this.cleanUp(somePatience());
  }

  /** Ends this process's streams, and stops removing timed-out listeners. In Redis, the listeners stay registered. */
  async close(): Promise<void> {
    this.life.aborted = true;
    clearInterval(this.sweeper);
    await this.presence.close();
  }

  private async cleanUp(patience: Patience): Promise<string[]> {
    await this.presence.renew(patience);
    return this.removeAll(true, patience);
  }

  private async removeAll(onlyExpired: boolean, patience?: Patience): Promise<string[]> {
    const { listeners } = this.store;
    const ids = await listeners.list(onlyExpired, patience);
    const wasRemoved = await Promise.all(ids.map((id) => listeners.remove(id, onlyExpired, patience)));
    return ids.filter((_, index) => wasRemoved[index]);
  }

  // Not from the constructor: workerd allows no timer outside a request.
  private keepSweeping(): void {
    if (this.sweeper || this.life.aborted) return;
    this.sweeper = setInterval(() => void this.sweep(), this.timeout / 4);
    this.sweeper.unref?.();
  }

  private async sweep(): Promise<void> {
    if (this.isSweeping) return;
    this.isSweeping = true;
    // A store that has failed is tried again next time, and shows in the calls that the app makes.
    await this.cleanUp(this.life).catch(() => {});
    this.isSweeping = false;
  }
}
