import type { ConnectionOptions } from '../connection/options.js';
import { defaultsFor, type RetryDefaults } from '../connection/retry-policy.js';
import { resolveSettings } from '../connection/settings.js';
import { readAmount, readOption } from '../options/validate.js';
import { EventSource } from '../event-source/event-source.js';
import { lastEventIdOf } from '../event-source/state.js';
import { addAbortListener, removeAbortListener } from '../platform/abort.js';
import { ASYNC_ITERATOR } from '../platform/async-iterator.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { createFormatter, type Format, type Formatter } from '../protocol/format.js';
import type { EventIterator } from '../streams/event-queue.js';
import {
  isBuiltIn,
  type BuiltInEventMap,
  type ConnectionState,
  type ErrorHandler,
  type GapData,
  type GapHandler,
} from './built-in-events.js';
import { Consumers } from './consumers.js';
import { defer, type Deferred } from './deferred.js';
import { Emitter, type Handler } from './emitter.js';
import { LatestData } from './latest-data.js';

/**
 * The options of an {@link EventClient}. Three defaults differ: `reconnectInterval` is 1000,
 * `maxReconnectDelay` 30000 and `maxReconnectAttempts` 10. `null` turns the last two off. With
 * `reconnect: 'always'`, those two are the preset's.
 */
export interface EventClientOptions extends ConnectionOptions {
  /** `auto` (the default), `plain`, `json`, or a function of the event. */
  format?: Format | null;
  /** How many events may wait for a slow `for await` loop before it throws `too-large`. Default 10000. */
  maxQueuedEvents?: number | null;
  /** The class to connect with. `SharedEventSource` shares the connection across tabs. */
  EventSource?: (new (url: string, options: ConnectionOptions) => EventSource) | null;
  /** For `SharedEventSource`: clients share only where this matches. */
  key?: string | null;
}

type EventType<Events> = (keyof Events & string) | keyof BuiltInEventMap | '*';

type DataOf<Events, Type> = Type extends keyof BuiltInEventMap
  ? BuiltInEventMap[Type]
  : Events[Type extends keyof Events ? Type : keyof Events];

type HandlerOf<Events, Type> = Type extends keyof BuiltInEventMap
  ? (data: BuiltInEventMap[Type]) => unknown
  : (data: DataOf<Events, Type>, event: StreamEvent<DataOf<Events, Type>>) => unknown;

type WithGap<Events> = Events & Record<'channel.gap', GapData<Events>>;

const RETRY_DEFAULTS: RetryDefaults = {
  reconnectInterval: 1000,
  maxReconnectDelay: 30000,
  maxReconnectAttempts: 10,
};

/** A small emitter for a feed. `Events` maps each type of event to the type of its data. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- with no map, data is as JSON.parse returns it
export class EventClient<Events extends object = Record<string, any>> {
  /** @internal */
  protected target: string;
  /** @internal The id that the next `connect()` resumes from. */
  protected resumeId: string | undefined;
  /** @internal */
  protected readonly options: EventClientOptions;
  private readonly format: Formatter<unknown>;
  private readonly emitter = new Emitter();
  private readonly consumers: Consumers;
  private readonly newest = new LatestData();
  private currentState: ConnectionState = 'disconnected';
  private currentSource: EventSource | null = null;
  /** From `connect()` until the client stops. */
  private isActive = false;
  private opening: Deferred<this> | undefined;

  /** Checks the options. Nothing is sent until `connect()`. */
  constructor(url: string | URL, options?: EventClientOptions | null) {
    this.target = resolveSettings(url, options).url;
    const given = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
    // The defaults go to the source as options, since its class may be the caller's.
    this.options = {
      format: 'auto',
      ...defaultsFor(options ?? {}, RETRY_DEFAULTS),
      ...Object.fromEntries(given),
    };
    this.format = createFormatter(this.options.format ?? 'auto');
    this.consumers = new Consumers(readAmount(this.options, 'maxQueuedEvents') ?? 10000);
    readOption(this.options, 'EventSource', 'function');
  }

  /** The resolved URL. */
  get url(): string {
    return this.target;
  }

  /** The id that a reconnect, or the next `connect()`, would resume from. */
  get lastEventId(): string {
    if (this.currentSource) return lastEventIdOf(this.currentSource);
    return this.resumeId ?? String(this.options.lastEventId ?? '');
  }

  /** `disconnected`, `connecting` or `connected`. */
  get state(): ConnectionState {
    return this.currentState;
  }

  /** The `EventSource` beneath, while there is one. To close it, call `disconnect()`. */
  get source(): EventSource | null {
    return this.currentSource;
  }

  // The overloads for one type are generic so that a subclass can still override with the general form alone.

  /** Calls `handler` for each error. Its second argument says when the client reconnects. */
  on<Listener extends ErrorHandler>(type: 'stream.error', handler: Listener): this;
  /** Calls `handler` each time the server says that events were lost. */
  on<Type extends 'channel.gap', Listener extends GapHandler<GapData<Events>>>(
    type: Type,
    handler: Listener,
  ): this;
  /** Calls `handler` for each event of `type`. `*` is every event that the server sends. */
  on<Type extends EventType<Events>>(type: Type, handler: HandlerOf<Events, Type>): this;
  on(type: string, handler: Handler): this {
    this.emitter.add(type, handler, false);
    return this;
  }

  /** Calls `handler` for the next error. */
  once<Listener extends ErrorHandler>(type: 'stream.error', handler: Listener): this;
  /** Calls `handler` the next time the server says that events were lost. */
  once<Type extends 'channel.gap', Listener extends GapHandler<GapData<Events>>>(
    type: Type,
    handler: Listener,
  ): this;
  /** Calls `handler` for the next event of `type`. */
  once<Type extends EventType<Events>>(type: Type, handler: HandlerOf<Events, Type>): this;
  once(type: string, handler: Handler): this {
    this.emitter.add(type, handler, true);
    return this;
  }

  /** Removes `handler`, or without one all handlers of errors. */
  off<Listener extends ErrorHandler>(type: 'stream.error', handler?: Listener): this;
  /** Removes `handler`, or without one all handlers of gaps. */
  off<Type extends 'channel.gap', Listener extends GapHandler<GapData<Events>>>(
    type: Type,
    handler?: Listener,
  ): this;
  /** Removes `handler`, or without one all of that type's handlers. */
  off<Type extends EventType<Events>>(type: Type, handler?: HandlerOf<Events, Type>): this;
  off(type: string, handler?: Handler): this {
    this.emitter.remove(type, handler);
    return this;
  }

  /** The data of the next gap. Rejects once the client has closed. */
  next<Type extends 'channel.gap'>(type: Type): Promise<DataOf<WithGap<Events>, Type>>;
  /** The data of the next event, of `type` or of any. Rejects once the client has closed. */
  next<Type extends EventType<Events> = '*'>(type?: Type): Promise<DataOf<Events, Type>>;
  next(type?: string): Promise<unknown> {
    return this.consumers.next(type ?? '*');
  }

  /** The data of the newest gap, or else of the next. */
  latest<Type extends 'channel.gap'>(type: Type): Promise<DataOf<WithGap<Events>, Type>>;
  /** The data of the newest event that the server sent, of `type` or of any; or else of the next. It remembers 1,000 types. */
  latest<Type extends EventType<Events> = '*'>(type?: Type): Promise<DataOf<Events, Type>>;
  latest(type?: string): Promise<unknown> {
    const known = this.newest.get(type ?? '*');
    return known ? Promise.resolve(known.data) : this.next(type as '*');
  }

  /** The server's events from now on, until the client closes. Leaving the loop leaves it connected. */
  [Symbol.asyncIterator](): EventIterator<Events[keyof Events]>;
  [ASYNC_ITERATOR](): EventIterator<Events[keyof Events]> {
    return this.consumers.iterate() as EventIterator<Events[keyof Events]>;
  }

  /** Connects, unless it has already. Resolves with the client once it is open, and rejects when it stops retrying. */
  connect(): Promise<this> {
    if (this.currentState === 'connected') return Promise.resolve(this);
    if (!this.isActive) this.openSource();
    const { promise } = (this.opening ??= defer());
    if (this.isActive) return promise;

    this.isActive = true;
    this.consumers.reopen();
    addAbortListener(this.options.signal, this.onAbort);
    this.setState('connecting');
    if (this.options.signal?.aborted) this.disconnect();
    return promise;
  }

  /** Closes the connection. `connect()` may follow: the handlers and the last id are kept. */
  disconnect(): void {
    this.stop(new EventSourceError('ended', 'The client was disconnected.'), true);
  }

  /** @internal The client has closed for `error`, and its handlers are about to hear of it. */
  protected onStop(_error: EventSourceError): void {}

  /** @internal */
  protected openSource(): void {
    const { options } = this;
    const source = new (options.EventSource ?? EventSource)(this.target, {
      ...options,
      // This client follows the signal itself. One that has aborted keeps the request from being made.
      signal: options.signal?.aborted ? options.signal : null,
      lastEventId: this.resumeId ?? options.lastEventId,
      onEvent: (event) => {
        this.receive(event);
        options.onEvent?.(event);
      },
      onEnd: () => {
        this.stop(new EventSourceError('ended', 'The stream reached its endMarker.'));
        options.onEnd?.();
      },
    });
    // A server's own `open` and `error` events have data.
    source.addEventListener('open', (event) => 'data' in event || this.announce(source));
    source.addEventListener('error', (event) => 'data' in event || this.fail(event.error, event.retryIn));
    this.currentSource = source;
  }

  /** @internal */
  protected closeSource(): void {
    const source = this.currentSource;
    if (!source) return;
    source.close();
    const id = lastEventIdOf(source);
    if (id || this.resumeId !== undefined || this.options.lastEventId) this.resumeId = id;
    this.currentSource = null;
  }

  private announce(source: EventSource): void {
    this.opening?.resolve(this);
    this.opening = undefined;
    this.setState('connected');
    if (this.currentSource === source) this.emit('stream.open', { url: this.target });
  }

  private receive(raw: StreamEvent): void {
    let event: StreamEvent<unknown> | undefined;
    try {
      event = this.format(raw);
    } catch (error) {
      return this.emitError(error as EventSourceError, undefined);
    }
    if (event) this.deliver(event);
  }

  /** @internal */
  protected deliver(event: StreamEvent<unknown>): void {
    const { type, data } = event;
    if (event.id !== undefined) this.resumeId = event.id;
    const types = type === '*' || isBuiltIn(type) ? ['*'] : [type, '*'];
    this.consumers.enqueue(event);
    // Promises first, so that a handler which disconnects does not take this event from them.
    for (const each of types) {
      this.newest.set(each, data);
      this.consumers.resolve(each, data);
    }
    for (const each of types) this.emitter.emit(each, data, event);
  }

  /** @internal */
  protected fail(error: EventSourceError, retryIn: number | undefined): void {
    if (retryIn === undefined) return this.stop(error, false, true);
    this.setState('connecting');
    if (this.isActive) this.emitError(error, retryIn);
  }

  private stop(error: EventSourceError, manual = false, isFailure = false): void {
    const wasActive = this.isActive;
    if (wasActive) {
      this.isActive = false;
      this.closeSource();
      removeAbortListener(this.options.signal, this.onAbort);
      this.opening?.reject(error);
      this.opening = undefined;
      if (isFailure) this.consumers.resolve('stream.error', error);
      this.consumers.resolve('stream.close', { manual });
    }
    this.consumers.close(error, error.kind === 'ended' || error.status === 204);
    if (!wasActive) return;

    // Handlers come last, when all is settled, because they may connect again.
    this.onStop(error);
    this.setState('disconnected');
    if (isFailure) this.emitter.emit('stream.error', error, { retryIn: undefined });
    this.emitter.emit('stream.close', { manual });
  }

  private setState(currentState: ConnectionState): void {
    const previousState = this.currentState;
    this.currentState = currentState;
    if (previousState !== currentState) this.emit('stream.statechange', { previousState, currentState });
  }

  private emit<Type extends keyof BuiltInEventMap>(type: Type, data: BuiltInEventMap[Type]): void {
    this.consumers.resolve(type, data);
    this.emitter.emit(type, data);
  }

  private emitError(error: EventSourceError, retryIn: number | undefined): void {
    this.consumers.resolve('stream.error', error);
    this.emitter.emit('stream.error', error, { retryIn });
  }

  private readonly onAbort = (): void => this.disconnect();
}
