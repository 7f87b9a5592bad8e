import { assertOption, readAmount, readOption, readPositive } from '../../options/validate.js';
import { randomToken } from '../../platform/random.js';
import { works } from '../../platform/scope.js';
import { EventSourceError } from '../../protocol/error.js';
import { MAX_DELAY } from '../../protocol/parser.js';
import { encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import { inBackground } from '../async-context.js';
import { ChannelBroker } from '../broker/channel-broker.js';
import { resolveBackend } from '../memory/memory-store.js';
import { readRetention } from '../store/histories.js';
import { historyOfListener, isWellFormed } from '../store/names.js';
import { executeWithRetry, withDeadline, type Retry } from '../store/retry.js';
import type { Backend, Store } from '../store/store.js';
import { asServerStream, type EventStream } from '../stream/event-stream.js';
import { Presence } from './presence.js';

/** The options of a {@link ListenerRegistry}. */
export interface ListenerRegistryOptions {
  /** A `RedisStore` or a `PostgresStore`, to share listeners between processes. Default: this registry's own memory. */
  store?: Store | null;
  /** How long a listener may be disconnected before it is removed, in milliseconds. Default 300000. */
  timeout?: number | null;
  /** The most listeners at once, connected or not. Default 10000. */
  maxListeners?: number | null;
  /** Send `listeners.changed`, with their number, to every listener. Default `false`. */
  announceChanges?: boolean | null;
}

const MAX_NAME_LENGTH = 128;

const isId = (id: unknown): id is string => typeof id === 'string' && isWellFormed(id);

/** Tells one client that its long task has finished, even if it was disconnected at the time. */
export class ListenerRegistry {
  private readonly backend: Backend;
  private readonly broker: ChannelBroker;
  private readonly timeout: number;
  private readonly maxListeners: number;
  private readonly presence: Presence;
  private sweeper: ReturnType<typeof setInterval> | undefined;
  private isSweeping = false;
  private readonly closing = new AbortController();

  constructor(given?: ListenerRegistryOptions | null) {
    const options = given ?? {};
    this.backend = resolveBackend(options.store);
    this.broker = new ChannelBroker(this.backend, readRetention({}, Infinity));
    this.timeout = Math.min(readPositive(options, 'timeout') ?? 300000, MAX_DELAY);
    this.maxListeners = readAmount(options, 'maxListeners') ?? 10000;
    this.presence = new Presence(
      this.backend,
      this.broker,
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
    if (await this.runForRequest(() => this.backend.listeners.add(id, this.timeout, this.maxListeners)))
      return id;
    throw new EventSourceError(
      'too-large',
      `There are ${this.maxListeners} listeners already (maxListeners).`,
    );
  }

  /** Whether `id` was issued, and has neither unregistered nor timed out. */
  async isRegistered(id: string): Promise<boolean> {
    return isId(id) && this.runForRequest((retry) => retry(() => this.backend.listeners.has(id)));
  }

  /**
   * Sends `registered` on `stream`, then the completions that the listener missed, then new ones. For
   * an id that is not registered it ends the stream and resolves with false: to answer 404, ask first.
   */
  async registerListener(id: string, stream: EventStream): Promise<boolean> {
    const serverStream = asServerStream(stream);
    if (this.broker.isClosed || !isId(id)) serverStream.end();
    if (serverStream.closed) return this.isRegistered(id).catch(() => false);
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

  /** Sends `task.completed` to a listener, now or when it reconnects. Resolves with false if it is not registered. */
  async notifyCompletion(listenerId: string, taskId: string | number, result?: unknown): Promise<boolean> {
    assertOption(
      typeof taskId === 'string' || typeof taskId === 'number',
      'taskId',
      'be a string or a number',
    );
    if (!isId(listenerId)) return false;
    const event = { type: 'task.completed', data: { taskId: String(taskId), result } };
    return this.broker.writes.track(this.runForRequest((retry) => this.notify(retry, listenerId, event)));
  }

  /** Unregisters a listener, and ends its streams. Resolves with whether it was registered. */
  async disconnectRegistrant(id: string): Promise<boolean> {
    return isId(id) && this.runForRequest((retry) => retry(() => this.backend.listeners.remove(id, false)));
  }

  /** The ids of all listeners, connected or not. */
  async listRegistrants(): Promise<string[]> {
    return this.runForRequest((retry) => retry(() => this.backend.listeners.list(false)));
  }

  /** Unregisters every listener. Resolves with their ids. */
  async clearRegistrants(): Promise<string[]> {
    return this.runForRequest((retry) => this.removeAll(retry, false));
  }

  /** Removes the listeners that have been disconnected for longer than `timeout`, now. Resolves with their ids. */
  async triggerCleanup(): Promise<string[]> {
    return this.runForRequest((retry) => this.cleanUp(retry));
  }

  /**
   * Ends this process's streams, waits a moment for completions that are on their way, and stops removing
   * timed-out listeners. In a shared store, the listeners stay registered.
   */
  async close(): Promise<void> {
    this.closing.abort();
    clearInterval(this.sweeper);
    await this.presence.close();
  }

  private runForRequest<Result>(work: (retry: Retry) => Promise<Result>): Promise<Result> {
    return withDeadline(this.backend, work);
  }

  private async notify(retry: Retry, id: string, event: OutgoingEvent): Promise<boolean> {
    const { listeners } = this.backend;
    if (!(await retry(() => listeners.has(id)))) return false;
    await this.broker.append(historyOfListener(id), encodeEvent(event));
    if (await retry(() => listeners.has(id))) return true;
    // It was removed meanwhile, and the event has begun its history again.
    await retry(() => listeners.remove(id, false));
    return false;
  }

  private async cleanUp(retry: Retry): Promise<string[]> {
    await this.presence.renew(retry);
    return this.removeAll(retry, true);
  }

  private async removeAll(retry: Retry, onlyExpired: boolean): Promise<string[]> {
    const { listeners } = this.backend;
    const ids = await retry(() => listeners.list(onlyExpired));
    const wasRemoved = await Promise.all(ids.map((id) => retry(() => listeners.remove(id, onlyExpired))));
    return ids.filter((_, index) => wasRemoved[index]);
  }

  // Not from the constructor: workerd allows no timer outside a request.
  private keepSweeping(): void {
    if (this.sweeper || this.broker.isClosed) return;
    this.sweeper = inBackground(() => setInterval(() => void this.sweep(), this.timeout / 4));
    this.sweeper.unref?.();
  }

  private async sweep(): Promise<void> {
    if (this.isSweeping) return;
    this.isSweeping = true;
    // A store that has failed is tried again next time, and shows in the calls that the app makes.
    const retry: Retry = (attempt) => executeWithRetry(this.backend, attempt, this.closing);
    await this.cleanUp(retry).catch(() => {});
    this.isSweeping = false;
  }
}
