import { Client } from '../client.js';
import { toEntry } from '../faces.js';
import { Violation } from '../oracle.js';
import { Access } from './access.js';
import { Session } from './app.js';

/** A client whose route is a hub's `respond`. Once its session is revoked, it is owed nothing and may only leak. */
export class SignedInClient extends Client {
  session = new Session(`session of ${this.label}`);
  /** How often `authorize` has read its session. */
  reads = 0;
  /** `{ read, until }`: the answer of that read waits for a promise. */
  hold;
  /** Whether the server has refused it, or has given it a stream without its channels. */
  isShutOut = false;

  get promisedAccounts() {
    return this.connection.isSubscribed ? super.promisedAccounts : [];
  }

  request(connection, entries) {
    const { run, session } = this;
    const access = new Access(run, this.label, session);
    // The wait for a start counts from when the stream is subscribed.
    Object.assign(connection, { access, since: Infinity });
    const isCurrent = () => this.connection === connection;

    const authorize = async () => {
      access.onAsk();
      const refusal = await run.database.lookUp(() => this.readSession(access));
      if (isCurrent()) access.onAnswer(!refusal);
      return refusal ?? [session.channel, ...entries.map(toEntry)];
    };
    const onError = async (error) => isCurrent() && access.onError(error, connection.process);
    const options = {
      recheck: run.recheck,
      heartbeat: 0,
      onError: (error) => onError(error).catch(run.fail),
    };

    return new Promise((resolve) => {
      connection.onLive = resolve;
      const answering = connection.process.face.serve(connection.request, authorize, options);
      run.requests.push({ process: connection.process, answering });
      answering
        .then((response) => isCurrent() && this.onResponse(connection, response))
        .catch(run.fail)
        .finally(resolve);
    });
  }

  async readSession({ isAnswered }) {
    const { refusal } = this.session;
    const isHeld = ++this.reads === this.hold?.read;
    if (!isAnswered) this.run.note(refusal ? '(refused)' : '(granted)', this.label);
    this.run.onProgress();
    if (isHeld) await this.hold.until;
    return refusal;
  }

  async onResponse(connection, response) {
    const { access, hasLastId } = connection;
    access.onResponse(response.status, hasLastId);
    this.run.note(access.hasFailed ? `${response.status} (failed)` : response.status, this.label);
    if (access.hasFailed) return this.onFailure(connection, response);

    this.isShutOut = !access.isGranted;
    this.run.onProgress();
    if (response.status !== 200) return this.drop();
    Object.assign(connection, { isSubscribed: true, since: performance.now() });
    if (this.run.world.isShared) for (const account of this.accounts) account.onStreamStart();
    this.noteLateStart();
    await this.read(connection, response);
  }

  /** After a 503 the page makes a new source. A 200 must break off, with no event and no id. */
  async onFailure(connection, { body }) {
    try {
      for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? [])
        if (/^(id|data):/m.test(text))
          throw new Violation(`${this.label} could not be checked, and got ${text}`);
    } catch (error) {
      if (error instanceof Violation) throw error;
    }
    if (this.connection === connection) await this.retry();
  }

  drop() {
    this.connection?.access.stop();
    super.drop();
  }

  beforePublish(...values) {
    if (this.connection?.isSubscribed) super.beforePublish(...values);
  }

  noteLateStart(isEnded) {
    if (this.connection.isSubscribed) super.noteLateStart(isEnded);
  }

  /** `respond` does not say when a replay is over, so only the events can show that. */
  mayBeReplaying() {
    return !this.connection.hasCaughtUp;
  }

  onOpen(connection) {
    super.onOpen(connection);
    setImmediate(() => {
      if (this.connection === connection) this.onLive();
      connection.onLive();
    });
  }

  onEvent(event) {
    const { run, session, connection } = this;
    if (event.type === 'channel.gap') {
      if (!session.isRevoked && JSON.parse(event.data).channel !== session.channel) super.onEvent(event);
      return;
    }
    const [channel, index] = event.data.split(' ').map(Number);
    connection.access.onEvent(run.names[channel], index);
    if (session.isRevoked) return run.note(`${run.names[channel]}${index}`, this.label);
    super.onEvent(event);
    connection.hasCaughtUp ||= this.accounts.every(({ received, log }) => received.has(log.items.length - 1));
  }
}
