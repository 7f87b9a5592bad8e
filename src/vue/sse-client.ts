import { Emitter } from '../client/emitter.js';
import { EventClient, type EventClientOptions } from '../client/event-client.js';
import { assertOption } from '../options/validate.js';
import type { EventSource } from '../event-source/event-source.js';
import type { StreamEvent } from '../protocol/event.js';
import { createFormatter, type Format } from '../protocol/format.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- as in vue-sse, each handler says what its data is */
/** Gets an event's data. For a connection or format error, it gets the `EventSourceError` alone. */
export type MessageHandler = (data: any, lastEventId: string, event: StreamEvent<any>) => unknown;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** What `$sse.create` takes, and the plugin as defaults for it. */
export interface SSEConfig {
  /** The stream's URL. */
  url?: string;
  /** `plain` (the default), `json`, `auto`, or a function of the event. */
  format?: Format;
  /** Send cookies across origins too. Default `false`. */
  withCredentials?: boolean;
  /** Handlers by the type of event. */
  handlers?: Partial<Record<string, MessageHandler>>;
  /** Connection options, such as `headers`. */
  polyfillOptions?: EventClientOptions;
  /** Accepted and ignored: the class is always Headwater's. */
  polyfill?: boolean;
  /** Accepted and ignored. */
  forcePolyfill?: boolean;
}

/** The client that `$sse.create` returns. `''` is another name for the type `message`. */
export class SSEClient {
  /** The URL that the next `connect()` uses. */
  url: string;
  /** Whether the next `connect()` sends cookies across origins. */
  withCredentials: boolean;
  private readonly emitter = new Emitter();
  private client: EventClient | undefined;
  private connecting: Promise<this> | undefined;

  constructor(private readonly config: SSEConfig) {
    this.url = config.url ?? '';
    this.withCredentials = !!(config.withCredentials ?? config.polyfillOptions?.withCredentials);
    for (const [type, handler] of Object.entries(config.handlers ?? {})) if (handler) this.on(type, handler);
  }

  /** The `EventSource` beneath, while there is one. */
  get source(): EventSource | null {
    return this.client?.source ?? null;
  }

  /** Calls `handler` for each event of `type`. `error` also hears of connection and format errors. */
  on(type: string, handler: MessageHandler): this {
    this.emitter.add(type || 'message', handler, false);
    return this;
  }

  /** Calls `handler` for the next event of `type`. */
  once(type: string, handler: MessageHandler): this {
    this.emitter.add(type || 'message', handler, true);
    return this;
  }

  /** Removes `handler`, or without one all of that type's handlers. */
  off(type: string, handler?: MessageHandler): this {
    this.emitter.remove(type || 'message', handler);
    return this;
  }

  /**
   * Resolves with the client once it is open. If the first attempt fails, it rejects and stops, unless
   * `reconnect` is `'always'`. As in vue-sse, a `disconnect()` before either leaves the promise pending, so
   * a component that has gone hears no more.
   */
  connect(): Promise<this> {
    if (!this.source) this.connecting = this.open();
    // A failure reaches `on('error')` too, so nobody has to listen here.
    this.connecting!.catch(() => {});
    return this.connecting!;
  }

  /** Closes the connection. The handlers stay for the next `connect()`. */
  disconnect(): void {
    this.client?.disconnect();
  }

  private open(): Promise<this> {
    const { url, withCredentials, config, emitter } = this;
    assertOption(url, 'url', 'be given, to create() or to the plugin');
    const { format } = config;
    // As in vue-sse, a format that is not known is plain.
    const read = createFormatter(
      typeof format === 'function' || format === 'json' || format === 'auto' ? format : null,
    );
    const options = { maxReconnectAttempts: null, ...config.polyfillOptions, withCredentials };
    const client = (this.client = new EventClient(url, {
      ...options,
      // An event that nobody listens for, such as a ping, need not be in the format.
      format: (event) => (emitter.has(event.type) ? read(event) : undefined),
    }));

    let hasOpened = false;
    return new Promise((resolve, reject) => {
      void client
        .on('*', (formatted) => {
          const event = formatted as StreamEvent<unknown> | undefined;
          if (event) emitter.emit(event.type, event.data, event.lastEventId, event);
        })
        .on('stream.open', () => {
          hasOpened = true;
          resolve(this);
          emitter.emit('open');
        })
        .on('stream.error', (error, { retryIn }) => {
          if (!hasOpened && (options.reconnect !== 'always' || retryIn === undefined)) {
            reject(error);
            client.disconnect();
          }
          // The client has wrapped the error of `read` in one of its own.
          emitter.emit('error', (error.kind === 'format' && error.cause) || error);
        })
        .connect();
    });
  }
}
