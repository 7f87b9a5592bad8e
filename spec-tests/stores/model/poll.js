import { Violation } from './oracle.js';

const MARK = '\n: poll\n\n';
/** In ms: the longest that a poll lasts, and the least from its start to the next one's if its id has not moved. */
const [LONGEST, LEAST_INTERVAL] = [15_000, 250];
/** In ms: the way to the client and back, in which the channels move on. */
const ROUND_TRIPS = [0, 0, 5, 50];

/** One request of a client that polls, as the protocol has it. */
export class Poll {
  startedAt = performance.now();
  tail = '\n';

  /** Once a mark has come, the id goes in the query. */
  constructor(client) {
    const { run, label, lastEventId, hasHadMark } = client;
    Object.assign(this, { run, label, lastEventId, isIdInQuery: hasHadMark && !!lastEventId });
  }

  get query() {
    return new URLSearchParams({ ssePoll: 1, ...(this.isIdInQuery && { lastEventId: this.lastEventId }) });
  }

  get hasMark() {
    return this.tail === MARK;
  }

  /** Behind a proxy, a poll that never ends delivers nothing. In real time, a timer may be late. */
  onText(text) {
    const { run, label } = this;
    this.tail = (this.tail + text).slice(-MARK.length);
    if (!run.world.hasVirtualTime || run.kind.refusesPolls) return;
    this.overdue ??= setTimeout(() => run.fail(new Violation(`A poll of ${label} never ended`)), LONGEST + 1);
  }

  /** The ms until the server has the next request of a client that now has this id. */
  delayOfNext(lastEventId) {
    const rest = lastEventId === this.lastEventId ? this.startedAt + LEAST_INTERVAL - performance.now() : 0;
    return Math.max(rest, 0) + ROUND_TRIPS[this.run.random(ROUND_TRIPS.length)];
  }

  stop() {
    clearTimeout(this.overdue);
  }
}
