// The two ways in which a process learns what the others have done. Each is told of every change by `announce`.
import { relayTo } from '../../../../src/server/postgres/relay.js';
import { UNKNOWN_CHANGE } from '../../../../src/server/store/histories.js';
import { sequenceOf } from '../../../../src/server/store/ids.js';
import { Poller } from '../../../../src/server/store/poller.js';
import { Watchers } from '../../../../src/server/store/watchers.js';

/** In ms: how long a watcher waits for its subscription, and how often it checks the store all the same. */
const [MAX_WAIT, CHECK_INTERVAL] = [1000, 1000];
/** A notification carries events of up to this many characters. */
const RELAYED_LENGTH = 8000;

/** As on Redis: notifications come on a connection of their own, once a subscription has reached the store. */
export class Notifications {
  poller = new Poller(() => CHECK_INTERVAL);
  watchers = new Watchers();
  subscribed = new Set();
  isHearing = true;

  constructor(link) {
    this.link = link;
  }

  watch(topic, watcher) {
    const remove = this.watchers.add(topic, watcher);
    const ready = new Promise((resolve) => {
      setTimeout(resolve, MAX_WAIT);
      this.subscribe(topic, resolve);
    });
    const stop = () => {
      remove();
      if (!this.watchers.has(topic)) this.subscribed.delete(topic);
    };
    return { ready, stop };
  }

  announce(topic, change) {
    if (!this.subscribed.has(topic) || !this.isHearing) return;
    const last = change.entries?.at(-1);
    const news = last?.text.length > RELAYED_LENGTH ? { kind: 'moved', newestId: last.id } : change;
    this.link.notify(() => this.watchers.tell(topic, news));
  }

  reconnect() {
    this.link.notifications.cut();
    this.subscribed.clear();
    for (const topic of this.watchers.names()) this.subscribe(topic);
  }

  subscribe(topic, onSubscribed) {
    this.link.notify(() => {
      if (this.watchers.has(topic)) this.subscribed.add(topic);
      this.watchers.tell(topic, UNKNOWN_CHANGE);
      onSubscribed?.();
    });
  }
}

/** As on PostgreSQL: a poll names what has changed, and the events take a second call. */
export class Polls {
  isPolled = true;
  poller = new Poller(() => Infinity);
  watchers = new Watchers();
  /** What the next poll will find, as `[topic, afterSequence]`. */
  unread = [];

  constructor(link, interval) {
    this.link = link;
    this.interval = interval;
    void this.keepPolling();
  }

  watch(topic, watcher, read) {
    return { stop: this.watchers.add(topic, relayTo(watcher, { read }, topic)) };
  }

  announce(topic, { entries }) {
    this.unread.push([topic, entries && sequenceOf(entries[0].previousId)]);
  }

  /** The log does not go on from the last poll, so every watcher has to look for itself. */
  reconnect() {
    this.unread = this.watchers.names().map((topic) => [topic]);
  }

  async keepPolling() {
    while (!this.link.isStopped) {
      await new Promise((resolve) => setTimeout(resolve, this.interval));
      if (this.watchers.isEmpty) this.unread = [];
      else await this.poll().catch(() => {});
    }
  }

  async poll() {
    for (const [topic, afterSequence] of await this.link.call(() => this.unread.splice(0)))
      this.watchers.tell(topic, { afterSequence });
  }
}
