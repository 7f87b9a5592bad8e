import { sleep } from '../sleep.js';

export class LookupError extends Error {}

/** One client's row in the app's database, and what the oracle knows of how it was revoked. */
export class Session {
  /** What `authorize` answers once access is revoked: a status, or a list without the client's channels. */
  refusal;
  /** Once the app's `disconnect` has resolved: the channel's `name`, and the `index` of its next item. */
  disconnect;

  constructor(channel) {
    this.channel = channel;
  }

  get isRevoked() {
    return !!this.refusal;
  }
}

/** The app's database, which is as slow and as unreliable as the steps say. */
export class Database {
  /** In ms: the longest way to it, and the longest way back. */
  maxDelay = 0;
  /** The percentage of lookups that throw. */
  failing = 0;

  constructor(random) {
    this.random = random;
  }

  /** Runs `read` at some moment between the call and its result. */
  async lookUp(read) {
    await this.travel();
    const result = await read();
    await this.travel();
    if (this.random(100) < this.failing) throw new LookupError('The database is down');
    return result;
  }

  /** Some take no time even when it is slow, since races need quick steps beside slow ones. */
  travel() {
    const delay = this.random(3) ? this.random(this.maxDelay + 1) : 0;
    return delay ? sleep(delay) : new Promise(setImmediate);
  }
}
