import { seededRandom } from '../../../faults/proxy.js';
import { Run } from '../run.js';
import { sleep } from '../sleep.js';
import { Database } from './app.js';
import { SignedInClient } from './client.js';

/** In ms: how slow the app's database may stay through a `settle`, so that a request fits its deadline. */
const CALM_DELAY = 50;

/** A run whose clients have sessions, with the steps of an app that revokes them. */
export class SignedInRun extends Run {
  /** They have left `clients`, so no step moves them, but they still reconnect by themselves. */
  revoked = [];
  /** Each is `{ process, answering }`, with those whose client has left. */
  requests = [];
  joined = 0;

  constructor({ recheck = 10_000, ...settings }) {
    super(settings);
    this.recheck = recheck;
    this.database = new Database(seededRandom(Math.imul((settings.seed ?? 0) + 1, 0xc2b2ae35)));
    /** Answers that granted access after its disconnect had resolved. Without any, a run has tested no race. */
    this.totals.staleAnswers = 0;
  }

  // The steps.

  /** From now on a lookup takes up to `maxDelay` ms each way, and `failing` percent of them throw. */
  setDatabase(maxDelay, failing = 0) {
    Object.assign(this.database, { maxDelay, failing });
  }

  /**
   * Waits until the newest client's session has been read so many times, but not through an outage. With
   * `isHeld`, the answer of that read waits for the next `revoke`.
   */
  async untilRead(read, isHeld = false) {
    const client = this.clients.at(-1);
    if (isHeld) client.hold = { read, until: new Promise((resolve) => (this.releaseAnswer = resolve)) };
    const isRead = this.until(() => client.reads >= read);
    await (this.processes.every(({ isOnline }) => isOnline) ? isRead : Promise.race([isRead, sleep(200)]));
  }

  /**
   * Revokes a client's access, or with an `index` of -1 the newest client's. Then a process disconnects the
   * 'session' or the client's first 'channel', which others share, or it 'dies' first. With no `status`,
   * `authorize` goes on to give the client only its session's channel.
   */
  async revoke(index, process, then, status) {
    const client = index < 0 ? this.clients.at(-1) : this.client(index);
    if (!client) return;
    const { session, channels } = client;
    session.refusal = status ?? [session.channel];
    this.revoked.push(...this.clients.splice(this.clients.indexOf(client), 1));

    const name = then === 'session' ? session.channel : [...channels.keys()][0];
    if (then !== 'dies' && (await this.disconnect(process, name)))
      session.disconnect = { name, index: this.logs.get(name)?.items.length };
    this.note(`revoked ${client.label}`);
    this.releaseAnswer?.();
    if (!client.connection) void client.connect(this.anyProcess());
  }

  /** Waits until the server has shut out each revoked client, whether for a disconnect or at a recheck. */
  async untilShutOut() {
    await this.until(() => this.revoked.every(({ isShutOut }) => isShutOut));
  }

  /** A request whose client has left still watches its channels, and no client shows how far that tail lags. */
  async subscribeCalmly(...values) {
    await this.settle();
    const requests = this.requests.splice(0).filter(({ process }) => !process.isClosing);
    await Promise.all(requests.map(({ answering }) => answering));
    await super.subscribeCalmly(...values);
  }

  rollBack() {
    super.rollBack();
    // A disconnect may be among the writes that were lost.
    if (this.world.rollBack) for (const { session } of this.revoked) session.disconnect = undefined;
  }

  async settle() {
    this.setDatabase(Math.min(this.database.maxDelay, CALM_DELAY));
    await super.settle();
    await this.untilShutOut();
    // Those that still have a stream must get none of these.
    if (this.revoked.some(({ connection }) => connection)) await super.settle();
    for (const client of this.revoked.splice(0)) this.leave(client);
  }

  // What the steps and the clients use.

  newClient() {
    return new SignedInClient(this, `client ${this.joined++}`, this.drawIsPolling());
  }

  checkEnd(client, connection) {
    if (!client.session.isRevoked && !connection.access.hasFailed) super.checkEnd(client, connection);
  }

  stop() {
    for (const client of this.revoked) this.leave(client);
    return super.stop();
  }
}
