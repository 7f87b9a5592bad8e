// The promise, as a judge of what one client gets from one channel. It knows nothing of how a server works.

export class Violation extends Error {}

/** All that has happened to one channel, in the store's order: its events, and the points where it was removed. */
export class ChannelLog {
  items = [];
  /** Every process is known to have seen the items before this index. */
  settled = 0;

  constructor(name, history) {
    this.name = name;
    this.history = history;
  }

  /** How many events are still kept. */
  get kept() {
    return Math.min(
      this.history,
      this.items.length - 1 - this.items.findLastIndex(({ isRemoval }) => isRemoval),
    );
  }

  hasLeftHistory(index) {
    return index < this.items.length - this.kept;
  }
}

/** One client's account of one channel. Indexes are those of the log. */
export class Account {
  /** The first item that the client is owed. It is unknown until the client has surely subscribed. */
  owed = Infinity;
  /** No event before this may come. */
  least = 0;
  count = 0;
  /** Whether its start may have had to wait for the store. */
  hasLateStart = false;
  /** Events that its own process published while it was live. It needs no history for those. */
  direct = new Set();
  explainedRemovals = new Set();

  /** `earliest` is the earliest that the server may have put the client. */
  constructor(log, earliest) {
    this.log = log;
    this.earliest = Math.max(earliest, 0);
  }

  oweFrom(index) {
    this.owed = Math.min(this.owed, index);
  }

  beginExactlyAt(index) {
    this.owed = this.least = this.earliest = index;
  }

  onEvent(index) {
    if (index < this.least) throw new Violation(`${this.log.name}${index} came again, or out of order`);
    const lost = this.log.items.findIndex((item, at) => at >= this.owed && at < index && !item.isRemoval);
    if (lost >= 0) throw new Violation(`${this.log.name}${lost} was lost without a gap`);
    this.beginExactlyAt(index + 1);
    this.count++;
    this.hasLateStart = false;
  }

  /** A gap stands for any events so far, but only where something could have been lost. */
  onGap({ mayExpire }) {
    if (!mayExpire && !this.hasLateStart && !this.mayHaveLostEvents() && !this.explainByRemoval())
      throw new Violation(`${this.log.name} had a gap, though nothing could have been lost`);
    this.owed = this.log.items.length;
  }

  mayHaveLostEvents() {
    const { log } = this;
    return log.items.some(
      (item, at) => at >= this.earliest && !item.isRemoval && !this.direct.has(at) && log.hasLeftHistory(at),
    );
  }

  /** Each removal explains one gap. */
  explainByRemoval() {
    const removal = this.log.items.find(
      (item, at) => at >= this.earliest && item.isRemoval && !this.explainedRemovals.has(item),
    );
    return removal && this.explainedRemovals.add(removal);
  }
}
