// The promise, as a judge of what one client gets from one channel. It knows nothing of how a server works.

export class Violation extends Error {}

/** One client's account of one channel. Indexes are those of the log. */
export class Account {
  /** The first item that the client is owed. It is unknown until the client has subscribed. */
  owed = Infinity;
  /** No event before this may come. */
  least = 0;
  count = 0;
  /** The last item that came, unless a gap has followed it. */
  newest;
  /** Whether its start may have had to wait for the store. */
  hasLateStart = false;
  hasHadLateGap = false;
  /** Events that its own process published while it was live. It needs no history for those. */
  direct = new Set();
  /** Events that its present stream has had. */
  received = new Set();
  /**
   * Events that its process had passed on to some client when the store lost them. Of the other events that
   * were rolled back no trace may be left, and so no gap is due for them.
   */
  witnessed = new Set();
  /** What came before this index was removed while the client was away. */
  removedBeforeStream = -1;
  explainedRemovals = new Set();
  /**
   * Removals that its present process may not have heard of when it came. That process cannot always tell one
   * from a rollback to the client's id, so each may cost a gap that the client has had already.
   */
  unheardRemovals = [];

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
    const item = this.log.items[index];
    if (index < this.least && !this.mayRepeat(index))
      throw new Violation(`${this.log.name}${index} came again, or out of order`);
    if (this.newest?.isRolledBack && !item.isRolledBack)
      throw new Violation(`${this.log.name}${index} followed an event that was rolled back, without a gap`);
    for (let at = this.owed; at < index; at++) {
      const { isRemoval, isRolledBack } = this.log.items[at];
      if (isRemoval || (isRolledBack && !this.witnessed.has(at))) continue;
      throw new Violation(`${this.log.name}${at} was ${isRolledBack ? 'rolled back' : 'lost'} without a gap`);
    }
    this.newest = item;
    this.received.add(index);
    this.beginExactlyAt(index + 1);
    this.count++;
    this.hasLateStart = false;
  }

  onStreamStart() {
    this.removedBeforeStream = this.log.items.findLastIndex(({ isRemoval }) => isRemoval);
    if (this.owed === Infinity) return;
    this.unheardRemovals = this.log.items.slice(this.log.settled).filter(({ isRemoval }) => isRemoval);
  }

  /** `witnesses` are the accounts of all clients of its process. */
  beforeRollBack(witnesses) {
    // Its id is from before a delete that is now undone. To its process, that looks like an id that is ahead.
    if (this.owed <= this.removedBeforeStream && this.log.deletedSinceSave.length) return;
    for (const { log, received } of witnesses) {
      if (log !== this.log) continue;
      for (const index of received)
        if (index > this.removedBeforeStream && !log.items[index].isRolledBack) this.witnessed.add(index);
    }
  }

  /** What the server had yet to write it must now replay, and a loss that it knew of may stay untold. */
  onStreamEnd() {
    for (const indexes of [this.direct, this.received, this.witnessed]) indexes.clear();
    this.unheardRemovals = [];
  }

  /** A gap stands for any events so far, but only where something could have been lost. */
  onGap({ mayExpire }) {
    if (!mayExpire && !this.hasLateStart && !this.mayHaveLostEvents() && !this.explainByRemoval())
      throw new Violation(`${this.log.name} had a gap, though nothing could have been lost`);
    this.newest = undefined;
    this.witnessed.clear();
    this.hasHadLateGap ||= this.hasLateStart;
    this.owed = this.log.items.length;
  }

  /**
   * After a rollback's gap, two kinds of event look new to the server: those whose delete was undone, and lost
   * ones that the client meets again in a process that has yet to find the loss. A second gap follows those.
   */
  mayRepeat(index) {
    const { isUndeleted, isRolledBack } = this.log.items[index];
    const isOnLaggingProcess = this.unheardRemovals.length > 0 && !this.received.has(index);
    return !this.newest && (isUndeleted || (isRolledBack && isOnLaggingProcess));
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
    return removal ? this.explainedRemovals.add(removal) : this.unheardRemovals.pop();
  }
}
