/** All that has happened to one channel, in the store's order: its events, and the points where it was removed. */
export class ChannelLog {
  items = [];
  /** Every process is known to have seen the items before this index. */
  settled = 0;
  /** The indexes of the events that the store would have if it trimmed nothing. */
  stored = [];
  saved = { stored: [], length: 0 };

  constructor(name, history) {
    this.name = name;
    this.history = history;
  }

  /** Returns the event's index. */
  append() {
    this.stored = [...this.stored, this.items.length];
    return this.items.push({}) - 1;
  }

  remove() {
    this.stored = [];
    this.items.push({ isRemoval: true });
  }

  save() {
    this.saved = { stored: this.stored, length: this.items.length };
  }

  /** The store goes back to its last `save`. To a client, that is a removal of what came since. */
  rollBack() {
    for (const [index, item] of this.items.entries()) item.hadLeftHistory = this.hasLeftHistory(index);
    for (const item of this.items.slice(this.saved.length)) item.isRolledBack = true;
    for (const index of this.deletedSinceSave) this.items[index].isUndeleted = true;
    this.stored = this.saved.stored;
    this.items.push({ isRemoval: true });
  }

  get deletedSinceSave() {
    return this.saved.stored.filter((index) => !this.stored.includes(index));
  }

  /** How many events are still kept. */
  get kept() {
    return Math.min(this.history, this.stored.length);
  }

  hasLeftHistory(index) {
    return this.items[index].hadLeftHistory || !this.stored.includes(index, this.stored.length - this.kept);
  }
}
