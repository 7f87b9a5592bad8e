import { assertOption } from '../../options/validate.js';
import { encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import { EventSourceError } from '../../protocol/error.js';
import type { HistoryStore, Retention } from '../store/histories.js';
import { withDeadline, type Retry } from '../store/retry.js';
import type { Backend } from '../store/store.js';
import { Broker } from './broker.js';
import type { ChannelStats } from './stats.js';

/** A broker whose histories are channels, which the app publishes to. */
export class ChannelBroker extends Broker {
  private readonly histories: HistoryStore;
  private published = 0;

  constructor(backend: Backend, retention: Retention) {
    const histories = backend.histories(retention);
    super({ backend, reader: histories, retention, policy: { interrupt: (stream) => stream.end() } });
    this.histories = histories;
  }

  stats(): ChannelStats {
    return { subscribers: this.size, published: this.published, ...this.counters };
  }

  async publish(name: string, event: OutgoingEvent): Promise<string> {
    const text = encodeEvent(event);
    assertOption(event.id == null, 'id', 'be left out: a channel gives each event its own');
    if (this.isClosed) throw new EventSourceError('ended', 'Cannot publish: the channel or hub is closed.');
    const id = await this.append(name, text);
    this.published++;
    const room = this.context.fanOut.room();
    if (room) await room;
    return id;
  }

  /** Stores an encoded event, also after `close()`. */
  append(name: string, text: string): Promise<string> {
    return this.writes.track(this.histories.append(name, text));
  }

  /** The newest id of each channel. */
  positions(names: string[]): Promise<string[]> {
    return withDeadline(this.context.backend, (retry) =>
      Promise.all(names.map(async (name) => (await retry(() => this.histories.open(name))).newestId)),
    );
  }

  /** The id before the first event that is kept. */
  async oldestId(name: string, retry: Retry): Promise<string> {
    const { newestId } = await retry(() => this.histories.open(name));
    const { entries } = await retry(() => this.histories.read(name, 0, 1));
    return entries[0]?.previousId ?? newestId;
  }

  delete(name: string): Promise<void> {
    return this.writes.track(
      withDeadline(this.context.backend, async (retry) => {
        await retry(() => this.histories.remove(name));
        // A client that subscribes next must not begin in the old history, and be told of a gap.
        await this.topics.get(name)?.tail.sync();
      }),
    );
  }

  disconnect(name: string): Promise<void> {
    return this.writes.track(
      withDeadline(this.context.backend, async (retry) => {
        const topic = this.topics.get(name);
        const disconnectedAt = await retry(() => this.histories.disconnect(name));
        topic?.tail.noteDisconnect(disconnectedAt);
      }),
    );
  }
}
