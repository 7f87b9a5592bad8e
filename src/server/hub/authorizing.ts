import { sleep } from '../../platform/timer.js';
import { EventSourceError } from '../../protocol/error.js';
import type { ChannelBroker } from '../broker/channel-broker.js';
import type { Guard } from '../broker/guard.js';
import type { SubscriptionPlan } from '../broker/start.js';
import { REQUEST_DEADLINE } from '../store/retry.js';
import { breakOff, type Exchange } from '../stream/exchange.js';
import { hasNames, WrongAnswer, type Answer, type Ask } from './answer.js';
import { keepChecking } from './recheck.js';
import type { ServeSettings } from './serve-options.js';

/** In ms. The wait before starting over doubles from the first to the second. */
const FIRST_PAUSE = 5;
const MAX_PAUSE = 500;

/** Takes one request to a hub's `serve` or `respond` to its answer: a status, or a stream that is subscribed. */
export class Authorizing<Result> {
  private readonly deadline = performance.now() + REQUEST_DEADLINE;
  private guard: Guard | undefined;

  constructor(
    private readonly broker: ChannelBroker,
    private readonly exchange: Exchange<Result>,
    private readonly ask: Ask,
    private readonly settings: ServeSettings,
  ) {}

  async answer(): Promise<Result> {
    const { exchange } = this;
    if (exchange.method === 'OPTIONS') return exchange.reply(204);
    try {
      return await this.authorize();
    } catch (error) {
      this.settings.report(error);
      if (error instanceof WrongAnswer) return exchange.reply(500);
      // To a client with no id, `open` would promise the events from now on.
      return exchange.lastEventId ? breakOff(exchange) : exchange.reply(503);
    } finally {
      this.guard?.release();
    }
  }

  /**
   * An app revokes, and then disconnects. If it revokes before the second answer, the answers differ. If it revokes
   * later, the guard is already watching when the disconnect is stored, and after that the stream is.
   */
  private async authorize(): Promise<Result> {
    const { exchange } = this;
    let answer = await this.askInTime();
    for (let pause = FIRST_PAUSE; typeof answer !== 'number'; pause = Math.min(2 * pause, MAX_PAUSE)) {
      if (exchange.method === 'HEAD') return exchange.open(() => {});
      const { names } = answer;
      const guard = this.watch(names);
      await guard.started(this.timeLeft);

      answer = await this.askInTime();
      if (hasNames(answer, names)) {
        const newestIds = await guard.confirm(this.timeLeft);
        this.throwIfClosed();
        if (!guard.isDisturbed) return this.subscribe({ ...answer, newestIds });
      }
      if (typeof answer !== 'number') await this.pause(pause);
    }
    return exchange.reply(answer);
  }

  /** The new guard comes first, so that the channels which both have stay watched. */
  private watch(names: string[]): Guard {
    this.throwIfClosed();
    const guard = this.broker.guard(names);
    this.guard?.release();
    return (this.guard = guard);
  }

  private subscribe(plan: SubscriptionPlan): Result {
    const { broker, ask, settings } = this;
    return this.exchange.open((stream) => {
      broker.subscribe(stream, plan).catch(settings.report);
      keepChecking(stream, plan.names, ask, settings);
    });
  }

  private askInTime(): Promise<Answer> {
    this.throwIfClosed();
    return this.ask(this.timeLeft);
  }

  private async pause(delay: number): Promise<void> {
    if (delay < this.timeLeft) return sleep(delay);
    throw new EventSourceError(
      'timeout',
      `For ${REQUEST_DEADLINE} ms, authorize gave other channels each time, or one of them was disconnected each time.`,
    );
  }

  private throwIfClosed(): void {
    if (this.broker.isClosed)
      throw new EventSourceError('ended', 'Cannot serve a request: the hub is closed.');
  }

  private get timeLeft(): number {
    return Math.max(Math.ceil(this.deadline - performance.now()), 1);
  }
}
