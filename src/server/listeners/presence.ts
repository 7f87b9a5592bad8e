import { afterThisTurn } from '../../platform/waiting.js';
import type { ChannelBroker } from '../broker/channel-broker.js';
import { closeGracefully } from '../broker/shutdown.js';
import { after } from '../broker/start.js';
import { sequenceOf } from '../store/ids.js';
import { historyOfListener } from '../store/names.js';
import { executeWithRetry, type Retry } from '../store/retry.js';
import type { Backend } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';

/** In ms. Another process must not sweep our listeners just because we cannot reach the store for a while. */
const LEAST_LEASE = 60000;

const once: Retry = (attempt) => attempt();

/** The listeners that are connected to this process, and their leases. */
export class Presence {
  private readonly byId = new Map<string, Set<ServerStream>>();
  private readonly leaseWhileHere: number;
  private unwatch: (() => void) | undefined;
  /** Their number at the last poll, unless a notification has told of a change since. */
  private polledCount: number | undefined;
  private isAnnouncementDue = false;

  constructor(
    private readonly backend: Backend,
    private readonly broker: ChannelBroker,
    private readonly timeout: number,
    private readonly announcesChanges: boolean,
  ) {
    this.leaseWhileHere = Math.max(timeout, LEAST_LEASE);
  }

  /** Connects a stream to a listener's events. Returns false if there is no such listener. */
  async admit(id: string, stream: ServerStream): Promise<boolean> {
    const { backend, broker } = this;
    const { lastEventId } = stream;
    // Present first, so that a removal from here on is noticed.
    this.enter(id, stream);
    // A store that is frozen must not keep the call waiting after its client has left.
    const left = stream.over.then(() => Promise.reject(stream.signal.reason));
    const retry: Retry = (attempt) => Promise.race([executeWithRetry(backend, attempt, stream), left]);
    if ((await retry(() => backend.listeners.renew([id], this.leaseWhileHere))).length) return false;

    // A listener with no id has seen nothing yet, so all that there is is news to it.
    const name = historyOfListener(id);
    const start = lastEventId || (await broker.oldestId(name, retry));
    stream.send({ type: 'registered', data: { id } });
    // A listener is present for as long as its stream is open.
    await broker.subscribe(stream, { names: [name], starts: [after(start)], refusesPoll: true });
    // After the replay, so that the tasks whose results were kept still get them.
    if (!lastEventId && sequenceOf(start)) stream.send({ type: 'channel.gap', data: { lastEventId } });
    return true;
  }

  /** Renews the leases of these listeners, and lets go of any that has been removed. */
  async renew(retry: Retry, ids = [...this.byId.keys()], lease = this.leaseWhileHere): Promise<void> {
    if (!ids.length) return;
    const { listeners } = this.backend;
    for (const id of await retry(() => listeners.renew(ids, lease))) {
      await this.dismiss(id);
      // Its stream may have begun its history again.
      await retry(() => listeners.remove(id, false));
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.broker.close(), ...[...this.byId.keys()].map((id) => this.dismiss(id))]);
  }

  private enter(id: string, stream: ServerStream): void {
    const { byId } = this;
    const streams = byId.get(id) ?? new Set();
    byId.set(id, streams.add(stream));
    this.unwatch ??= this.watch();

    stream.signal.addEventListener('abort', () => {
      streams.delete(stream);
      if (streams.size) return;
      byId.delete(id);
      // Its time away counts from now.
      ignoreFailure(this.renew(once, [id], this.timeout));
      if (byId.size) return;
      this.unwatch?.();
      this.unwatch = undefined;
    });
  }

  private dismiss(id: string): Promise<void> {
    const connected = [...(this.byId.get(id) ?? [])].map((stream) => ({ stream }));
    return closeGracefully(connected, ({ stream }) => stream.end());
  }

  private watch(): () => void {
    const { listeners, poller } = this.backend;
    this.polledCount = undefined;
    const stopWatching = listeners.watch((id) => {
      this.polledCount = undefined;
      this.onChange(id);
    });
    const stopPolling = poller?.add(async () => {
      const count = await listeners.count().catch(() => this.polledCount);
      if (this.polledCount !== undefined && count !== this.polledCount) this.onChange(undefined);
      this.polledCount = count;
    });
    return () => {
      stopWatching();
      stopPolling?.();
    };
  }

  private onChange(id: string | undefined): void {
    if (id === undefined || this.byId.has(id)) ignoreFailure(this.renew(once, id === undefined ? id : [id]));
    if (!this.announcesChanges || this.isAnnouncementDue) return;
    this.isAnnouncementDue = true;
    afterThisTurn(() => ignoreFailure(this.announce()));
  }

  private async announce(): Promise<void> {
    this.isAnnouncementDue = false;
    const data = { count: await this.backend.listeners.count() };
    for (const streams of this.byId.values()) {
      for (const stream of streams) if (stream.subscription) stream.send({ type: 'listeners.changed', data });
    }
  }
}

/** A store that has failed shows in the calls that the app makes, and the next sweep makes up for this. */
function ignoreFailure(work: Promise<void>): void {
  work.catch(() => {});
}
