import { afterThisTurn } from '../../platform/waiting.js';
import { Channel } from '../channel/channel.js';
import { readRetention } from '../store/retention.js';
import { historyOfListener, NO_PATIENCE, sequenceOf, type Patience, type Store } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';

/** In ms. Another process must not sweep our listeners just because we cannot reach the store for a while. */
const LEAST_LEASE = 60000;

interface Connected {
  channel: Channel;
  streams: Set<ServerStream>;
}

/** The listeners that are connected to this process. */
export class Presence {
  private readonly byId = new Map<string, Connected>();
  private readonly leaseWhileHere: number;
  private unwatch: (() => void) | undefined;
  private isAnnouncementDue = false;

  constructor(
    private readonly store: Store,
    private readonly timeout: number,
    private readonly announcesChanges: boolean,
  ) {
    this.leaseWhileHere = Math.max(timeout, LEAST_LEASE);
  }

  /** Connects a stream to a listener's events. Gives false if there is no such listener. */
  async admit(id: string, stream: ServerStream): Promise<boolean> {
    const { store } = this;
    if (typeof id !== 'string') return false;
    if (stream.closed) return store.listeners.has(id);

    // Present first, so that a removal from here on is noticed.
    const { channel } = this.enter(id, stream);
    if ((await store.listeners.renew([id], this.leaseWhileHere, stream.signal)).length) return false;
    // A listener with no id has seen nothing yet, so all that there is is news to it.
    const histories = store.histories(readRetention({}, Infinity));
    const afterId =
      stream.lastEventId || (await histories.open(historyOfListener(id), stream.signal)).oldestId;
    stream.send({ type: 'registered', data: { id } });
    await channel._subscribe(stream, afterId);
    // After the replay, so that the tasks whose results were kept still get them.
    if (!stream.lastEventId && sequenceOf(afterId))
      stream.send({ type: 'channel.gap', data: { lastEventId: '' } });
    return true;
  }

  /** Renews the leases of these listeners, and lets go of any that has been removed. */
  async renew(patience: Patience, ids = [...this.byId.keys()], lease = this.leaseWhileHere): Promise<void> {
    if (!ids.length) return;
    const { listeners } = this.store;
    for (const id of await listeners.renew(ids, lease, patience)) {
      await this.dismiss(id);
      // Its stream may have begun its history again.
      await listeners.remove(id, false, patience);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.byId.keys()].map((id) => this.dismiss(id)));
  }

  private enter(id: string, stream: ServerStream): Connected {
    const { store, byId } = this;
    const connected = byId.get(id) ?? {
      channel: new Channel({ store, name: historyOfListener(id) }),
      streams: new Set(),
    };
    byId.set(id, connected);
    connected.streams.add(stream);
    this.unwatch ??= store.listeners.watch((changed) => this.onChange(changed));

    stream.signal.addEventListener('abort', () => {
      connected.streams.delete(stream);
      if (connected.streams.size) return;
      byId.delete(id);
      // Its time away counts from now.
      inBackground(this.renew(NO_PATIENCE, [id], this.timeout));
      if (byId.size) return;
      this.unwatch?.();
      this.unwatch = undefined;
    });
    return connected;
  }

  private async dismiss(id: string): Promise<void> {
    const connected = this.byId.get(id);
    const closed = connected?.channel.close();
    connected?.streams.forEach((stream) => stream.end());
    await closed;
  }

  private onChange(id: string | undefined): void {
    if (id === undefined || this.byId.has(id))
      inBackground(this.renew(NO_PATIENCE, id === undefined ? id : [id]));
    if (!this.announcesChanges || this.isAnnouncementDue) return;
    this.isAnnouncementDue = true;
    afterThisTurn(() => inBackground(this.announce()));
  }

  private async announce(): Promise<void> {
    this.isAnnouncementDue = false;
    const data = { count: await this.store.listeners.count(NO_PATIENCE) };
    for (const { streams } of this.byId.values()) {
      for (const stream of streams) if (stream.hasChannel) stream.send({ type: 'listeners.changed', data });
    }
  }
}

/** A store that has failed shows in the calls that the app makes, and the next sweep makes up for this. */
function inBackground(work: Promise<void>): void {
  work.catch(() => {});
}
