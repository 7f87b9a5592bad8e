import { createParser } from 'headwater-sse';
import { Violation } from './oracle.js';
import { Poll } from './poll.js';
import { sleep } from './sleep.js';

/** In ms. A start that waits for longer than a second must end in a gap; the rest allows for a busy machine. */
const [SURELY_LATE, MAYBE_LATE] = [1300, 800];
/** In ms: the second itself, for a store that knows how long its calls took. */
const START_DEADLINE = 1000;
/** A start from now takes one call. One with `last` may take this many in a row, to read and to catch up. */
const CALLS_FOR_LAST = 6;

/** A client that reconnects whenever its response ends, and accounts for all that it gets. */
export class Client {
  lastEventId = '';
  /** By channel: `{ entry, account }`. */
  channels = new Map();
  connection;
  hasHadMark = false;

  constructor(run, label, isPolling) {
    Object.assign(this, { run, label, isPolling });
  }

  get accounts() {
    return [...this.channels.values()].map(({ account }) => account);
  }

  /** Those that the promise covers by now: the client gave a position for them, or its stream is open. */
  get promisedAccounts() {
    const { isOpen, newAccounts } = this.connection;
    return this.accounts.filter((account) => isOpen || !newAccounts.includes(account));
  }

  /** Resolves once the stream is live or over. */
  connect(process) {
    const controller = new AbortController();
    const connection = { process, controller, since: performance.now(), revoked: new Map() };
    this.connection = connection;
    connection.newAccounts = this.accounts.filter(({ owed }) => owed === Infinity);
    if (this.run.world.isShared) for (const account of this.accounts) account.onStreamStart();
    const poll = this.isPolling ? new Poll(this) : undefined;
    Object.assign(connection, { poll, hasLastId: !!this.lastEventId });
    const headers = this.lastEventId && !poll?.isIdInQuery ? { 'last-event-id': this.lastEventId } : {};
    const url = `http://127.0.0.1/?${poll?.query ?? ''}`;
    // The request is kept, because Node's signal stops following one that is collected.
    connection.request = new Request(url, { headers, signal: controller.signal });
    const entries = [...this.channels.values()].map(({ entry }) => entry);
    this.noteLateStart();
    return this.request(connection, entries);
  }

  request(connection, entries) {
    return new Promise((resolve) => {
      const response = connection.process.face.respond(connection.request, entries, () => {
        if (this.connection === connection) this.onLive();
        resolve();
      });
      this.read(connection, response).catch(this.run.fail).finally(resolve);
    });
  }

  drop() {
    const { connection } = this;
    if (!connection) return;
    // The server may have ended the stream, and the client leaves before it has read that far.
    this.noteLateStart(connection.process.isClosing || this.accounts.some(({ log }) => log.hasDisconnect));
    const { hasId, hasStayedOpen, since } = connection;
    if (hasId || hasStayedOpen || performance.now() - since > SURELY_LATE) this.oweAllFromNow();
    // A client that leaves before its stream opens, or between the first byte and the id, has not subscribed.
    else for (const account of connection.newAccounts) account.owed = Infinity;
    for (const account of this.accounts) account.onStreamEnd();
    this.connection = undefined;
    connection.poll?.stop();
    connection.controller.abort();
  }

  /** `process` is about to publish the item at `index`. */
  beforePublish(process, name, index) {
    const { connection } = this;
    const { account } = this.channels.get(name) ?? {};
    if (!connection || !account) return;
    const isOwn = connection.process === process && !process.hasHadOutage;
    if (isOwn || performance.now() - connection.since > SURELY_LATE) account.oweFrom(index);
    if (isOwn && !this.mayBeReplaying(account)) account.direct.add(index);
  }

  mayBeReplaying({ isFromNow }) {
    const { isLive, hasLastId, poll } = this.connection;
    // A poll's channels go live in turn, so all but one begin with a replay even from now.
    const waitsForTurn = poll && this.channels.size > 1;
    return !isLive && (hasLastId || !isFromNow || waitsForTurn);
  }

  noteLateStart(isEnded = false) {
    const { process, isLive, newAccounts } = this.connection;
    if (isLive) return;
    for (const account of newAccounts)
      account.hasLateStart ||= isEnded || process.hasHadOutage || this.hasWaitedForStore();
  }

  /** Whether a second has passed with no start, and the store was slow enough to be the cause. */
  hasWaitedForStore() {
    const { process, hasId, since } = this.connection;
    const { slowestCallSince } = process.link;
    const waited = performance.now() - since;
    if (!slowestCallSince) return waited > MAYBE_LATE;
    const calls = this.accounts.some(({ isFromLast }) => isFromLast) ? CALLS_FOR_LAST : 1;
    return !hasId && waited >= START_DEADLINE && calls * slowestCallSince(since) >= START_DEADLINE;
  }

  oweAllFromNow() {
    for (const account of this.accounts) account.oweFrom(account.log.items.length);
  }

  /** The body's first byte, which is when a client of a `Response` fires `open`. The promise counts from here. */
  onOpen(connection) {
    connection.isOpen = true;
    setImmediate(() => (connection.hasStayedOpen = true));
    this.run.note('open', this.label);
    this.oweAllFromNow();
    this.run.onProgress();
  }

  onLive() {
    this.noteLateStart();
    this.connection.isLive = true;
    this.oweAllFromNow();
    this.run.onProgress();
  }

  async read(connection, response) {
    const isCurrent = () => this.connection === connection;
    const parser = createParser({
      onEvent: (event) => isCurrent() && this.onEvent(event),
      onId: (id) => {
        if (!isCurrent()) return;
        this.noteLateStart();
        [this.lastEventId, connection.hasId] = [id, true];
      },
    });
    const { status, body } = await response;
    if (status !== 200) throw new Violation(`${this.label} was answered with ${status}`);
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    for (let chunk; (chunk = await reader.read().catch(() => ({})))?.value;) {
      if (isCurrent() && !connection.isOpen) this.onOpen(connection);
      if (isCurrent()) connection.poll?.onText(chunk.value);
      parser.feed(chunk.value);
    }
    if (!isCurrent()) return;
    if (connection.poll?.hasMark) return this.pollAgain(connection);

    this.run.checkEnd(this, connection);
    await this.retry();
  }

  /** To the app it is all one stream, so the end of a poll excuses no loss and no gap. */
  pollAgain({ poll }) {
    if (this.run.kind.refusesPolls) throw new Violation(`The stream of ${this.label} ended as a poll`);
    this.run.note('(mark)', this.label);
    this.run.totals.polls++;
    this.hasHadMark = true;
    this.connection.hasStayedOpen = true;
    return this.comeBackIn(poll.delayOfNext(this.lastEventId));
  }

  retry() {
    this.noteLateStart(true);
    return this.comeBackIn(5);
  }

  async comeBackIn(delay) {
    this.drop();
    const turn = (this.turn = {});
    await sleep(delay);
    if (this.turn === turn && !this.connection && !this.run.isOver) void this.connect(this.run.anyProcess());
  }

  onEvent(event) {
    const { run, connection } = this;
    this.noteLateStart();
    if (event.type === 'channel.gap') {
      const { channel = [...this.channels.keys()][0] } = JSON.parse(event.data);
      run.note(`${channel}:gap`, this.label);
      run.totals.gaps++;
      this.channels.get(channel).account.onGap(run);
    } else {
      const data = connection.process.face.dataOf ? connection.process.face.dataOf(event) : event.data;
      if (data === undefined) return;
      const [channel, index] = data.split(' ').map(Number);
      const name = run.names[channel];
      run.note(`${name}${index}`, this.label);
      run.totals.events++;
      if (!this.channels.has(name)) throw new Violation(`${this.label} got an event of another channel`);
      if (index >= connection.revoked.get(name))
        throw new Violation(`${name}${index} came after a disconnect`);
      this.channels.get(name).account.onEvent(index);
    }
    run.onProgress();
  }
}
