import { idOf, newTag, NO_HISTORY, sequenceOf } from '../../../../src/server/store/ids.js';

/** The channels in the simulated store. Each operation takes effect at once, and the whole can go back in time. */
export class Histories {
  /** By name: `{ newestId, entries, disconnectedAt }`. A state is never changed, so a copy of the map is a backup. */
  states = new Map();
  saved = new Map();
  usedAt = new Map();
  /** Like a server's time, it does not go back with the data. */
  clock = 0;

  constructor(isWatched) {
    this.isWatched = isWatched;
  }

  save() {
    this.saved = new Map(this.states);
  }

  rollBack() {
    this.states = new Map(this.saved);
  }

  open(name, retention) {
    if (this.load(name, retention).newestId === NO_HISTORY)
      this.update(name, { newestId: idOf(0, newTag()) });
    const { newestId, disconnectedAt } = this.states.get(name);
    return { newestId, disconnectedAt };
  }

  /** Returns the change. As on Redis, each write has a new tag, and the newest entry always stays. */
  append(name, text, retention) {
    const { newestId: previousId, disconnectedAt } = this.open(name, retention);
    const entry = { id: idOf(sequenceOf(previousId) + 1, newTag()), previousId, text };
    const entries = [...this.states.get(name).entries, entry].slice(-Math.max(retention.count, 1));
    this.update(name, { newestId: entry.id, entries });
    return { kind: 'appended', entries: [entry], disconnectedAt };
  }

  read(name, afterSequence, count, retention) {
    const state = this.load(name, retention);
    const entries = state.entries.filter(({ id }) => sequenceOf(id) > afterSequence).slice(0, count);
    return { ...state, entries };
  }

  remove(name) {
    this.update(name, { newestId: NO_HISTORY, entries: [] });
  }

  disconnect(name, retention) {
    this.load(name, retention);
    const disconnectedAt = ++this.clock;
    this.update(name, { disconnectedAt });
    return disconnectedAt;
  }

  touch(name) {
    this.usedAt.set(name, performance.now());
  }

  load(name, { ttl }) {
    const hasExpired = !this.isWatched(name) && performance.now() - this.usedAt.get(name) > ttl;
    if (hasExpired || !this.states.has(name)) this.remove(name);
    this.touch(name);
    return this.states.get(name);
  }

  update(name, changes) {
    this.states.set(name, { disconnectedAt: 0, ...this.states.get(name), ...changes });
  }
}
