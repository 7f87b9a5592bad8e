import { defer } from '../client/deferred.js';
import { Emitter } from '../client/emitter.js';
import { EventClient, type EventClientOptions } from '../client/event-client.js';
import { demand } from '../connection/validate.js';
import type { EventSource } from '../event-source/event-source.js';
import type { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import type { Format } from '../protocol/format.js';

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

/** The client that `$sse.create` gives. `''` is another name for the type `message`. */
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

  /** Gives the client once it is open. If the first attempt fails, it rejects and stops. */
  connect(): Promise<this> {
    if (this.source) return this.connecting!;
    const { promise, resolve, reject } = defer<this>();
    try {
      this.open(reject).then(() => resolve(this), reject);
    } catch (exception) {
      reject(exception);
      // A wrong option must show even if nobody waits for the promise.
      return Promise.reject(exception);
    }
    return (this.connecting = promise);
  }

  /** Closes the connection. The handlers stay for the next `connect()`. */
  disconnect(): void {
    this.client?.disconnect();
  }

  private open(onFirstFailure: (error: EventSourceError) => void): Promise<unknown> {
    const { url, withCredentials, config, emitter } = this;
    demand(url, 'url', 'be given, to create() or to the plugin');
    const client = (this.client = new EventClient(url, {
      maxReconnectAttempts: null,
      ...config.polyfillOptions,
      withCredentials,
      format: config.format ?? 'plain',
    }));
    let hasOpened = false;
    return client
      .on('*', (data, event) => emitter.emit(event.type, data, event.lastEventId, event))
      .on('stream.open', () => (hasOpened = true))
      .on('stream.error', (error) => {
        if (!hasOpened) {
          onFirstFailure(error);
          client.disconnect();
        }
        emitter.emit('error', error);
      })
      .connect();
  }
}
