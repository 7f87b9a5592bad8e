import { assertOption } from '../../options/validate.js';
import type { OutgoingEvent } from '../../protocol/encoder.js';
import { ChannelBroker } from '../broker/channel-broker.js';
import type { ChannelStats } from '../broker/stats.js';
import type { SubscribeOptions } from '../broker/start.js';
import { resolveBackend } from '../memory/memory-store.js';
import { DAY, readRetention } from '../store/histories.js';
import type { Store } from '../store/store.js';
import { asServerStream, type EventStream } from '../stream/event-stream.js';
import { fetchExchange, nodeExchange } from '../stream/exchange.js';
import type { NodeRequest, NodeResponse } from '../stream/node.js';
import { askerOf, type Authorize } from './verdict.js';
import { Authorizing, createAskingLimit } from './authorizing.js';
import { HubCursor } from './cursor.js';
import { checkName, checkNames } from './names.js';
import { resolveServeSettings, type ServeOptions } from './serve-options.js';
import { planSubscription, type HubEntry } from './starts.js';

/** The options of a {@link Hub}. The limits apply to each channel. */
export interface HubOptions {
  /** The most events to keep for replay. Default 1000. A shared store keeps the newest even with 0. */
  history?: number | null;
  /** The most bytes of events to keep for replay. Default 16 MiB. */
  historyBytes?: number | null;
  /** A channel is removed after this many ms with no event and no subscriber. Default 24 hours. */
  ttl?: number | null;
  /** A `RedisStore` or a `PostgresStore`, to share the channels between processes. Default: this hub's own memory. */
  store?: Store | null;
}

/** Channels by name, made when they are needed and removed when they are idle. A stream can have several. */
export class Hub {
  private readonly broker: ChannelBroker;
  private readonly asking = createAskingLimit();

  constructor(given?: HubOptions | null) {
    const options = given ?? {};
    assertOption(typeof options === 'object', 'options', 'be an object');
    this.broker = new ChannelBroker(resolveBackend(options.store), readRetention(options, DAY));
  }

  /** The number of streams that are subscribed in this process. */
  get size(): number {
    return this.broker.size;
  }

  /** The number of streams that are subscribed to one channel in this process. */
  sizeOf(name: string): number {
    return this.broker.sizeOf(name);
  }

  /**
   * Replays each of 1 to 50 channels from `stream.lastEventId`, and then goes live until the stream
   * closes. A channel that cannot be replayed sends `channel.gap`. Resolves once the stream is live or
   * closed. If the store fails, it ends the stream and rejects.
   */
  subscribe(
    stream: EventStream,
    names: ReadonlyArray<string>,
    options?: SubscribeOptions | null,
  ): Promise<void>;
  /** As above, where an entry says where its channel begins if the client's id has no place in it. */
  subscribe(
    stream: EventStream,
    names: ReadonlyArray<string | HubEntry>,
    options?: SubscribeOptions | null,
  ): Promise<void>;
  async subscribe(
    stream: EventStream,
    names: ReadonlyArray<string | HubEntry>,
    options?: SubscribeOptions | null,
  ): Promise<void> {
    await this.broker.subscribe(asServerStream(stream), planSubscription(stream.lastEventId, names, options));
  }

  /**
   * Answers a request of `node:http`, `node:http2` or Express with the channels that `authorize` returns, or with
   * the status that it returns. It calls `authorize` several times, so that must read fresh state. It resolves once
   * the response has begun, and never rejects because of the request, `authorize` or the store.
   */
  async serve<HostRequest extends NodeRequest>(
    request: HostRequest,
    response: NodeResponse,
    authorize: Authorize<HostRequest>,
    options?: ServeOptions | null,
  ): Promise<void> {
    const settings = resolveServeSettings(options);
    const exchange = nodeExchange(request, response, settings.stream);
    const ask = askerOf(authorize, request, exchange.lastEventId, settings.start);
    return new Authorizing(this.broker, this.asking, exchange, ask, settings).answer();
  }

  /** As `serve`, for a fetch `Request`. A stream is subscribed by the time that this resolves. */
  async respond<HostRequest extends Request>(
    request: HostRequest,
    authorize: Authorize<HostRequest>,
    options?: ServeOptions | null,
  ): Promise<Response> {
    const settings = resolveServeSettings(options);
    const exchange = fetchExchange(request, settings.stream);
    const ask = askerOf(authorize, request, exchange.lastEventId, settings.start);
    return new Authorizing(this.broker, this.asking, exchange, ask, settings).answer();
  }

  /** Stores an event, and sends it to the channel's subscribers. Resolves with its id within that channel. */
  async publish(name: string, event: Pick<OutgoingEvent, 'type' | 'event' | 'data'>): Promise<string> {
    return await this.broker.publish(checkName(name), event);
  }

  /** Where these channels are now. Read it before you load a snapshot, and subscribe with it as `after`. */
  async position(names: ReadonlyArray<string>): Promise<string> {
    const list = checkNames(names);
    return new HubCursor(list).begin(await this.broker.positions(list));
  }

  /** Removes a channel's history. A client that had a place in it gets `channel.gap`. */
  async delete(name: string): Promise<void> {
    await this.broker.delete(checkName(name));
  }

  /**
   * Ends every stream that is subscribed to a channel, in every process, so that the clients reconnect and
   * your route decides again. No event that is published to the channel after this resolves reaches them.
   */
  async disconnect(name: string): Promise<void> {
    await this.broker.disconnect(checkName(name));
  }

  /** Counts this process's subscribers, and what it has published, replayed and lost. */
  stats(): ChannelStats {
    return this.broker.stats();
  }

  /** Ends every stream, with no `endMarker`, so that the clients reconnect. The histories stay in their store. */
  close(): Promise<void> {
    return this.broker.close();
  }
}
