import { encodeEvent } from '../../protocol/encoder.js';
import { inCurrentContext } from '../async-context.js';
import { Broker } from '../broker/broker.js';
import { after } from '../broker/start.js';
import { endingOf, type Ending } from '../store/ids.js';
import type { ServerStream } from '../stream/event-stream.js';
import { Cancellations } from './cancellations.js';
import { encodeProduced } from './events.js';
import type { ResumableSettings } from './options.js';
import type { Storage } from './storage.js';

/** After any ending but `done`, a client should come back soon, to be told which it was. */
const SHORT_RETRY = 100;

/** Sends resumable streams to this process's clients. */
export class Readers {
  private readonly broker: Broker;
  private readonly cancellations: Cancellations;
  /** Each calls the app's `lastEvent` in the async context of its reader's request. */
  private readonly finishers = new WeakMap<ServerStream, (endingId: string) => void>();

  constructor(
    { backend, store }: Storage,
    private readonly settings: ResumableSettings,
  ) {
    this.cancellations = new Cancellations(store);
    this.broker = new Broker({
      backend,
      reader: this.cancellations.reader,
      retention: { count: Infinity, bytes: Infinity },
      leaseTimeout: settings.leaseTimeout,
      policy: {
        // A response that ended in good order could pass for a whole answer.
        interrupt: (stream) => stream.fail(),
        rewindsSlowClients: true,
        finish: (stream, _key, endingId) => this.finishers.get(stream)!(this.cancellations.correct(endingId)),
      },
    });
  }

  get size(): number {
    return this.broker.size;
  }

  /** Sends what follows `afterId` in the stream with this key, up to its ending. */
  add(stream: ServerStream, key: string, afterId: string): Promise<void> {
    const finish = inCurrentContext((endingId: string) => this.finish(stream, key, endingId));
    this.finishers.set(stream, finish);
    return this.broker.subscribe(stream, { names: [key], starts: [after(afterId)] });
  }

  close(): Promise<void> {
    return this.broker.close();
  }

  /** The id is in the block of the last event, so that a client has either both or neither. */
  private finish(stream: ServerStream, key: string, id: string): void {
    const ending = endingOf(id)!;
    const head = encodeEvent({ id, retry: ending === 'done' ? null : SHORT_RETRY });
    const last = ending === 'done' ? this.settings.stream.ending : this.lastEventOf(ending, key);
    stream.sendText(last ? head.slice(0, -1) + last : head);
    stream.end();
  }

  private lastEventOf(ending: Exclude<Ending, 'done'>, key: string): string {
    const { lastEvent, stream, report } = this.settings;
    try {
      const event = lastEvent?.(ending);
      return event ? encodeProduced(event, stream.ending) : '';
    } catch (error) {
      report(error, key);
      return '';
    }
  }
}
