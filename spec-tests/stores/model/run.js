import { seededRandom } from '../../faults/proxy.js';
import { ChannelLog } from './channel-log.js';
import { Client } from './client.js';
import { faces } from './faces.js';
import { Account, Violation } from './oracle.js';
import { sleep } from './sleep.js';

/** In ms: how long a step, such as catching every client up, may take. */
const STEP_LIMIT = 60_000;

/**
 * One run of the model. Its methods are the steps. Each write to the store is awaited before the next step, so
 * that their order is known, but nothing waits for the clients except `settle`.
 *
 * `world.join()` connects a process to the store, and returns `{ store, stop }`, and where the store has such
 * faults, `setOnline(boolean)`, `setHearing(boolean)`, `setMaxDelay(ms)` and `slowestCallSince(time)`. A world
 * whose store can go back has `save()` and `rollBack()`, and one where an app can disconnect a channel with no process
 * has `disconnect(name)`. A world with no `isShared` has one process.
 */
export class Run {
  processes = [];
  /** With those that have closed. */
  started = [];
  clients = [];
  snapshots = new Map();
  totals = { events: 0, gaps: 0, polls: 0 };
  trace = [];
  began = performance.now();
  shared = {};
  isOver = false;
  onProgress = () => {};
  failure = new Promise((_, reject) => (this.fail = reject));

  /** `polling` is the percentage of clients that poll. */
  constructor({ library, world, face, names = ['a', 'b', 'c'], history = 1000, ttl, polling = 0, seed = 0 }) {
    Object.assign(this, { library, world, names, polling, kind: faces[face], random: seededRandom(seed) });
    this.options = { names, history, ttl };
    this.mayExpire = !!ttl;
    this.logs = new Map(
      names.map((name) => [name, new ChannelLog(name, this.kind.sendsAll ? Infinity : history)]),
    );
  }

  /** Runs the steps, each `[method, ...values]`, and then checks that nothing is missing. */
  async play(steps) {
    const playing = (async () => {
      for (const index of this.world.isShared ? [0, 1] : [0]) await this.startProcess(index);
      for (const [method, ...values] of [...steps, ['settle']]) {
        if (this.isOver) return;
        this.note(`${method} ${JSON.stringify(values)}`);
        clearTimeout(this.watchdog);
        this.watchdog = setTimeout(
          () => this.fail(new Violation('An event or a gap never came')),
          STEP_LIMIT,
        );
        await this[method](...values);
      }
    })();
    try {
      await Promise.race([playing, this.failure]);
      return this.totals;
    } catch (error) {
      error.message += `\nAfter:\n${this.trace.slice(-60).join('\n')}`;
      throw error;
    } finally {
      await this.stop();
    }
  }

  // The steps.

  /** `start` is undefined, 'snapshot' or a number for `last`. With `count`, it publishes in the same turn. */
  async subscribe(process, names, start, count = 0) {
    const client = this.newClient();
    this.clients.push(client);
    for (const name of names.slice(0, this.kind.maxChannels)) this.addChannel(client, name, start);
    const live = client.connect(this.process(process));
    if (count) await this.publish(process, names[0], count);
    return { client, live };
  }

  /** With nothing else going on, `last` must send exactly the newest events. */
  async subscribeCalmly(process, names, last) {
    await this.settle();
    const { client, live } = await this.subscribe(process, names, last);
    await live;
    await this.until(() => client.connection?.isLive);
    if (this.mayExpire || this.kind.sendsAll) return;
    const expected = ({ log }) => Math.min(last, Math.max(log.kept, this.world.isShared ? 1 : 0));
    const isLevel = (account) => !expected(account) || account.least === account.log.items.length;
    await this.until(() => client.accounts.every((each) => each.hasHadLateGap || isLevel(each)));
    for (const account of client.accounts) {
      if (!account.hasHadLateGap && account.count !== expected(account))
        throw new Violation(`last: ${last} sent ${account.count} events of ${account.log.name}`);
    }
  }

  /** Waits for the newest client's `open`, but not through an outage. */
  untilOpen() {
    const client = this.clients.at(-1);
    return Promise.race([this.until(() => client.connection?.isOpen), sleep(2000)]);
  }

  drop(client) {
    this.leave(this.client(client));
  }

  reconnect(client, process) {
    this.leave(this.client(client));
    void this.client(client)?.connect(this.process(process));
  }

  changeList(index, process, names, start) {
    const client = this.client(index);
    // Until then, its id may still have a place in a channel that has left its list.
    if (this.kind.maxChannels === 1 || !client?.connection?.isLive) return;
    this.leave(client);
    for (const name of client.channels.keys()) if (!names.includes(name)) client.channels.delete(name);
    for (const name of names) if (!client.channels.has(name)) this.addChannel(client, name, start);
    void client.connect(this.process(process));
  }

  async publish(index, name, count = 1, length = 0) {
    const process = this.process(index);
    if (process.isOnline) await this.send(process, name, count, length);
  }

  /** In one turn: so many events, the delete, and so many more. */
  async delete(index, name, before = 0, after = 0) {
    const process = this.process(index);
    if (!process.isOnline || !process.face.delete) return;
    const first = this.send(process, name, before);
    this.logs.get(name).remove();
    await Promise.all([first, process.face.delete(name), this.send(process, name, after)]);
  }

  async snapshot(index, name) {
    const { isOnline, face } = this.process(index);
    if (!isOnline || !face.position) return;
    this.snapshots.set(name, { after: await face.position(name), index: this.logs.get(name).items.length });
  }

  /** Returns whether the clients must obey it. */
  async disconnect(index, name) {
    const { isOnline, face } = this.process(index);
    if (!isOnline || !face.disconnect) return false;
    const log = this.logs.get(name);
    const live = this.clients.filter(({ connection, channels }) => connection?.isLive && channels.has(name));
    const connections = live.map(({ connection }) => connection);
    if (log) log.hasDisconnect = log.wasEverDisconnected = true;
    await (this.world.disconnect && this.random(2) ? this.world : face).disconnect(name);
    // The disconnect is lost with a history that expires.
    if (this.mayExpire) return false;
    for (const { revoked } of connections) if (!revoked.has(name)) revoked.set(name, log.items.length);
    return true;
  }

  /** A deploy: the process closes while `count` events are on their way, and another takes its place. */
  async close(index, name, count = 0) {
    const old = this.process(index);
    if (!old.isOnline || (!this.world.isShared && this.kind.sendsAll)) return;
    const sending = this.send(old, name, count);
    sending.catch(() => {});
    old.isClosing = true;
    const began = performance.now();
    await old.face.close();
    // On a busy machine, close() may have stopped waiting.
    if (performance.now() - began > 900) await sending;
    if (!this.kind.keepsStore) await old.link.stop();
    await sending.catch(({ message }) =>
      Promise.reject(new Violation(`An event was lost at close(): ${message}`)),
    );
    if (!this.world.isShared) for (const log of this.logs.values()) log.remove();
    await this.startProcess(this.processes.indexOf(old));
  }

  /** Lets histories with a `ttl` expire. */
  async expire() {
    if (!this.mayExpire) return;
    for (const client of this.clients) this.leave(client);
    await sleep(this.world.isShared ? 1200 : 2 * this.options.ttl);
  }

  outage(index) {
    const process = this.process(index);
    if (!process.link.setOnline || !process.isOnline) return;
    Object.assign(process, { isOnline: false, hasHadOutage: true });
    process.link.setOnline(false);
  }

  async restore(index) {
    const process = this.process(index);
    if (process.isOnline) return;
    await process.link.setOnline(true);
    process.isOnline = true;
  }

  loseNotifications(index, isLosing = true) {
    this.process(index).link.setHearing?.(!isLosing);
  }

  /** From now on, each of the process's calls and notifications takes up to `maxDelay` ms. */
  slowDown(index, maxDelay) {
    this.process(index).link.setMaxDelay?.(maxDelay);
  }

  /** The store takes a backup. */
  save() {
    if (!this.world.save) return;
    this.world.save();
    for (const log of this.logs.values()) log.save();
  }

  /** The store restarts from its last backup, and so loses writes that it has acknowledged. */
  rollBack() {
    if (!this.world.rollBack || this.kind.sendsAll) return;
    this.world.rollBack();
    for (const process of this.processes) {
      const clients = this.clients.filter(({ connection }) => connection?.process === process);
      const witnesses = clients.flatMap((client) => client.accounts);
      for (const account of clients.flatMap((client) => client.promisedAccounts))
        account.beforeRollBack(witnesses);
      // A disconnect may be among the writes that were lost.
      for (const { connection } of clients) connection.revoked.clear();
    }
    for (const log of this.logs.values()) log.rollBack();
  }

  /** A number of ms, or with none one turn of the event loop. */
  wait(delay) {
    return delay ? sleep(delay) : new Promise(setImmediate);
  }

  /** Ends every fault but slowness, and publishes to each channel until every client has had the last event. */
  async settle() {
    for (const index of this.processes.keys()) await this.restore(index);
    for (const { link } of this.processes) link.setHearing?.(true);
    for (const client of this.clients) if (!client.connection) void client.connect(this.anyProcess());

    const accounts = this.clients.flatMap((client) => client.accounts);
    const untilLive = () => this.until(() => this.clients.every(({ connection }) => connection?.isLive));
    do {
      await untilLive();
      for (const name of this.names) await this.send(this.processes[0], name, 1);
      await this.until(() => accounts.every(({ owed, log }) => owed === log.items.length));
    } while (!accounts.every(({ least, log }) => least === log.items.length));
    // A client that polls may have gone on to a process whose tail has yet to come that far.
    if (this.polling) await untilLive();

    for (const log of this.logs.values())
      Object.assign(log, { settled: log.items.length, hasDisconnect: false });
    for (const process of this.processes) process.hasHadOutage = false;
  }

  // What the steps and the clients use.

  /** Adds a step to the trace, or something that a client got. */
  note(text, client) {
    const head = `  ${client} got`;
    if (client && this.trace.at(-1).startsWith(head)) this.trace[this.trace.length - 1] += ` ${text}`;
    else
      this.trace.push(
        client ? `${head} ${text}` : `${text} at ${Math.round(performance.now() - this.began)} ms`,
      );
  }

  newClient() {
    return new Client(this, `client ${this.clients.length}`, this.drawIsPolling());
  }

  drawIsPolling() {
    return this.polling > 0 && this.random(100) < this.polling;
  }

  process(index) {
    return this.processes[index % this.processes.length];
  }

  anyProcess() {
    return this.process(this.random(2));
  }

  client(index) {
    return this.clients[index % this.clients.length];
  }

  checkEnd(client, { process, since }) {
    // A resumable stream's request is broken off while the store is away, or too slow.
    const isBrokenOff = this.kind.keepsStore && (process.hasHadOutage || performance.now() - since > 1900);
    // A stream whose start had to wait cannot tell whether a disconnect is younger than it is. Nor can one
    // that has joined it meanwhile, in its wait for the same call.
    const waited = Math.max(performance.now() - since, process.link.slowestCallSince?.(since) ?? 0);
    const isLate = process.hasHadOutage || waited > 900;
    const isDisconnected = client.accounts.some(
      ({ log }) => log.hasDisconnect || (isLate && log.wasEverDisconnected),
    );
    if (!process.isClosing && !isBrokenOff && !isDisconnected)
      throw new Violation(`The stream of ${client.label} ended for no reason`);
  }

  leave(client) {
    if (!client) return;
    client.turn = undefined;
    client.drop();
  }

  addChannel(client, name, start) {
    const log = this.logs.get(name);
    const snapshot = start === 'snapshot' && this.snapshots.get(name);
    const last = typeof start === 'number' && !this.kind.sendsAll ? start : undefined;
    const account = new Account(log, log.settled - (last ?? 0));
    if (this.kind.sendsAll || snapshot) account.beginExactlyAt(snapshot ? snapshot.index : 0);
    else Object.assign(account, { isFromNow: !last, isFromLast: !!last });
    const entry = { name, ...(snapshot && { after: snapshot.after }), ...(last !== undefined && { last }) };
    client.channels.set(name, { entry, account });
  }

  send(process, name, count, length = 0) {
    const log = this.logs.get(name);
    const publishing = Array.from({ length: count }, () => {
      for (const client of this.clients) client.beforePublish(process, name, log.items.length);
      const data = `${this.names.indexOf(name)} ${log.append()} `;
      return process.face.publish(name, data.padEnd(length, '.'));
    });
    return Promise.all(publishing);
  }

  until(isTrue) {
    return new Promise((resolve) => (this.onProgress = () => isTrue() && resolve())());
  }

  async startProcess(index) {
    const link = await this.world.join();
    const face = await this.kind.open(this.library, link.store, this.options, this.shared);
    this.processes[index] = { link, face, isOnline: true };
    this.started.push(this.processes[index]);
  }

  async stop() {
    this.isOver = true;
    clearTimeout(this.watchdog);
    for (const client of this.clients) this.leave(client);
    for (const index of this.processes.keys()) await this.restore(index);
    for (const { face } of this.started) await (face.stop ?? face.close)();
    for (const { link } of this.started) await link.stop();
  }
}
