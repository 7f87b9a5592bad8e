import { sleep } from '../../platform/timer.js';
import { within } from '../../platform/waiting.js';
import { EventSourceError } from '../../protocol/error.js';
import type { ChannelBroker } from '../broker/channel-broker.js';
import type { Guard } from '../broker/guard.js';
import { Semaphore } from '../broker/semaphore.js';
import type { SubscriptionPlan } from '../broker/start.js';
import { REQUEST_DEADLINE } from '../store/retry.js';
import { breakOff, type Exchange } from '../stream/exchange.js';
import { hasNames, tooSlow, WrongVerdict, type Verdict, type Ask } from './verdict.js';
import { keepChecking } from './recheck.js';
import type { ServeSettings } from './serve-options.js';

/** In ms. The wait before starting over doubles from the first to the second. */
const FIRST_PAUSE = 5;
const MAX_PAUSE = 500;
const CONCURRENT_ASKS = 250;
/** In ms. A request that has waited for its turn until less is left would only waste the app's time. */
const LEAST_TIME_TO_BEGIN = REQUEST_DEADLINE / 2;

/** Bounds the calls of `authorize` that one hub's new requests have under way. */
export const createAskingLimit = (): Semaphore => new Semaphore(CONCURRENT_ASKS, REQUEST_DEADLINE);

/** Takes one request to a hub's `serve` or `respond` to its answer: a status, or a stream that is subscribed. */
export class Authorizing<Result> {
  private readonly deadline = performance.now() + REQUEST_DEADLINE;
  private guard: Guard | undefined;

  constructor(
    private readonly broker: ChannelBroker,
    private readonly asking: Semaphore,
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
      if (!exchange.hasClientLeft()) this.settings.report(error);
      if (error instanceof WrongVerdict) return exchange.reply(500);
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
    let answer = await this.askInTime('first');
    for (let pause = FIRST_PAUSE; typeof answer !== 'number'; pause = Math.min(2 * pause, MAX_PAUSE)) {
      if (exchange.method === 'HEAD') return exchange.open(() => {});
      const { names } = answer;
      const guard = this.watch(names);
      await guard.started(this.timeLeft);

      answer = await this.askInTime('again');
      if (hasNames(answer, names)) {
        const newestIds = await guard.confirm(this.timeLeft);
        this.throwIfOver();
        if (!guard.isDisturbed) return this.subscribe({ ...answer, newestIds });
      }
      if (typeof answer !== 'number') await this.pause(pause);
    }
    return exchange.reply(answer);
  }

  /** The new guard comes first, so that the channels which both have stay watched. */
  private watch(names: string[]): Guard {
    this.throwIfOver();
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

  /**
   * After a deploy, thousands ask at once. If all queued in the app's database, each second question would wait
   * behind every first, and none would be done in time. So those that have begun go first.
   */
  private askInTime(turn: 'first' | 'again'): Promise<Verdict> {
    const ask = (): Promise<Verdict> => {
      this.throwIfOver();
      if (this.timeLeft <= (turn === 'first' ? LEAST_TIME_TO_BEGIN : 1)) throw tooSlow();
      return this.ask();
    };
    return within(this.asking.run(ask, turn === 'again'), this.timeLeft, tooSlow);
  }

  private async pause(delay: number): Promise<void> {
    if (delay >= this.timeLeft) throw tooSlow();
    await sleep(delay);
  }

  private throwIfOver(): void {
    if (this.broker.isClosed)
      throw new EventSourceError('ended', 'Cannot serve a request: the hub is closed.');
    if (this.exchange.hasClientLeft()) throw new EventSourceError('network', 'The client disconnected.');
  }

  private get timeLeft(): number {
    return Math.max(Math.ceil(this.deadline - performance.now()), 1);
  }
}
