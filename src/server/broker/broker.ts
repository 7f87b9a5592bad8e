import { assertOption } from '../../options/validate.js';
import type { EventSourceError } from '../../protocol/error.js';
import { inBackground } from '../async-context.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Admission } from './admission.js';
import type { Context, Counters } from './context.js';
import { FanOut } from './fan-out.js';
import { Guard } from './guard.js';
import { KnownDisconnects } from './known-disconnects.js';
import { limitsOf } from './limits.js';
import { closeGracefully, PendingWrites } from './shutdown.js';
import { givenPositions, type SubscriptionPlan } from './start.js';
import { Subscriber } from './subscriber.js';
import { Topic } from './topic.js';

export type BrokerOptions = Pick<Context, 'backend' | 'reader' | 'retention' | 'policy' | 'leaseTimeout'>;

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
      disconnects: new KnownDisconnects(),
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
  async subscribe(stream: ServerStream, plan: SubscriptionPlan): Promise<void> {
    const { context } = this;
    const subscriber = new Subscriber(context, stream, plan.cursor);
    if (this.closing) {
      if (!stream.subscription) subscriber.sendFirstId(givenPositions(plan), plan.bareId);
      subscriber.interrupt();
    }
    if (stream.closed) return;
    assertOption(
      !stream.subscription,
      'stream',
      'be subscribed only once, to one channel or one hub, since a client keeps only one id',
    );

    if (stream.asksForPoll && !plan.refusesPoll) subscriber.startPoll();
    const topics = plan.names.map((name) => this.openTopic(name));
    let admission: Admission | undefined = new Admission(subscriber, topics, plan);
    this.subscribers.set(stream, subscriber);
    stream.subscription = {
      flush: () => subscriber.flush(),
      endPoll: subscriber.poll && (() => subscriber.endPoll()),
      beforeEnd: () => {
        subscriber.stopPoll();
        admission?.sendFirstId();
      },
      onClose: (reason) => {
        subscriber.stopPoll();
        this.unsubscribe(subscriber, topics, reason);
        admission?.finish();
      },
    };
    context.fanOut.idLength = Math.max(context.fanOut.idLength, plan.cursor?.idLength ?? 0);
    return admission.admit(() => (admission = undefined));
  }

  /** Watches these histories until the guard is released. */
  guard(names: string[]): Guard {
    const topics = names.map((name) => this.openTopic(name));
    const guard: Guard = new Guard(this.context.backend, topics, () => {
      for (const topic of topics) if (topic.removeGuard(guard)) this.topics.delete(topic.name);
    });
    for (const topic of topics) topic.addGuard(guard);
    return guard;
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
    if (!this.topics.has(name))
      this.topics.set(
        name,
        inBackground(() => new Topic(this.context, name)),
      );
    return this.topics.get(name)!;
  }

  private unsubscribe(subscriber: Subscriber, topics: Topic[], { kind }: EventSourceError): void {
    if (kind === 'too-large' || kind === 'timeout') this.counters.slowClients++;
    this.subscribers.delete(subscriber.stream);
    for (const topic of topics) if (topic.remove(subscriber)) this.topics.delete(topic.name);
  }
}
