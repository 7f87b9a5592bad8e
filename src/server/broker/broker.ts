import { assertOption } from '../../options/validate.js';
import type { EventSourceError } from '../../protocol/error.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Admission, type Unplaced } from './admission.js';
import type { Context, Counters } from './context.js';
import { FanOut } from './fan-out.js';
import { limitsOf } from './limits.js';
import type { Cursor } from './messages.js';
import { closeGracefully, PendingWrites } from './shutdown.js';
import type { Start } from './start.js';
import { Subscriber } from './subscriber.js';
import { Topic } from './topic.js';

export type BrokerOptions = Pick<Context, 'backend' | 'reader' | 'retention' | 'policy' | 'leaseTimeout'>;

/** What one stream subscribes to. */
export interface Subscription {
  names: string[];
  starts: Start[];
  cursor?: Cursor;
  unplaced?: Unplaced;
}

/** Connects streams to histories. Channels, hubs, resumable streams and listeners all subscribe through one. */
export class Broker {
  readonly counters: Counters = { replayed: 0, gaps: 0, slowClients: 0 };
  readonly writes = new PendingWrites();
  protected readonly context: Context;
  protected readonly topics = new Map<string, Topic>();
  private readonly subscribers = new Map<ServerStream, Subscriber>();
  private closing: Promise<void> | undefined;

  constructor(options: BrokerOptions) {
    const limits = limitsOf(options.backend);
    this.context = {
      ...options,
      limits,
      fanOut: new FanOut(limits.pacer),
      counters: this.counters,
      order: 0,
    };
  }

  get size(): number {
    return this.subscribers.size;
  }

  get isClosed(): boolean {
    return !!this.closing;
  }

  sizeOf(name: string): number {
    return this.topics.get(name)?.subscribers.size ?? 0;
  }

  has(stream: ServerStream): boolean {
    return this.subscribers.has(stream);
  }

  /** Resolves once the stream is live or closed. If the store fails, it ends the stream and rejects. */
  async subscribe(stream: ServerStream, { names, starts, cursor, unplaced }: Subscription): Promise<void> {
    const { context } = this;
    if (this.closing) context.policy.interrupt(stream);
    if (stream.closed) return;
    assertOption(
      !stream.subscription,
      'stream',
      'be subscribed only once, to one channel or one hub, since a client keeps only one id',
    );

    const subscriber = new Subscriber(context, stream, cursor);
    const topics = names.map((name) => this.openTopic(name));
    this.subscribers.set(stream, subscriber);
    stream.subscription = {
      flush: () => subscriber.flush(),
      onClose: (reason) => this.unsubscribe(subscriber, topics, reason),
    };
    context.fanOut.idLength = Math.max(context.fanOut.idLength, cursor?.idLength ?? 0);
    return new Admission(subscriber, topics, starts, unplaced).done;
  }

  /** Ends every stream so that its client reconnects, and waits a moment for them and for the pending writes. */
  close(): Promise<void> {
    return (this.closing ??= closeGracefully(
      [...this.subscribers.values()],
      (subscriber) => subscriber.interrupt(),
      this.writes.settled(),
    ));
  }

  private openTopic(name: string): Topic {
    if (!this.topics.has(name)) this.topics.set(name, new Topic(this.context, name));
    return this.topics.get(name)!;
  }

  private unsubscribe(subscriber: Subscriber, topics: Topic[], { kind }: EventSourceError): void {
    if (kind === 'too-large' || kind === 'timeout') this.counters.slowClients++;
    this.subscribers.delete(subscriber.stream);
    for (const topic of topics) if (topic.remove(subscriber)) this.topics.delete(topic.name);
    subscriber.joining?.onClose();
  }
}
