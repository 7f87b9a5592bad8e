import { EventSourceError } from 'headwater-sse';

/** One direction of a connection. What is sent on it arrives in order, and is lost when it is cut. */
class Wire {
  lastDue = 0;
  underWay = new Set();

  send(due, onArrival) {
    this.lastDue = Math.max(this.lastDue, due);
    const timer = setTimeout(() => {
      this.underWay.delete(timer);
      onArrival();
    }, this.lastDue - performance.now());
    this.underWay.add(timer);
  }

  cut() {
    for (const timer of this.underWay) clearTimeout(timer);
    this.underWay.clear();
    this.lastDue = 0;
  }
}

/** What lies between one process and the simulated store: a connection for calls, and one for notifications. */
export class Link {
  /** In ms: the longest that a call or a notification may take from now on. */
  maxDelay = 0;
  isOnline = true;
  isStopped = false;
  availability = { hasEverAnswered: false };
  requests = new Wire();
  replies = new Wire();
  notifications = new Wire();
  /** Each is `{ sentAt, reject }`. */
  waiting = new Set();
  /** Each is `{ sentAt, answeredAt }`. */
  answered = [];

  constructor(random) {
    this.random = random;
  }

  /** Runs `effect` in the store at some moment between the request and its reply. */
  call(effect) {
    return new Promise((resolve, reject) => {
      if (!this.isOnline) return reject(new EventSourceError('network', 'The store is offline'));
      const call = { sentAt: performance.now(), reject };
      const duration = this.nextDelay();
      this.waiting.add(call);
      this.requests.send(call.sentAt + this.random(duration + 1), () => {
        const result = effect();
        this.replies.send(call.sentAt + duration, () => {
          this.waiting.delete(call);
          this.answered.push({ sentAt: call.sentAt, answeredAt: performance.now() });
          this.availability.hasEverAnswered = true;
          resolve(result);
        });
      });
    });
  }

  notify(onArrival) {
    if (this.isOnline) this.notifications.send(performance.now() + this.nextDelay(), onArrival);
  }

  /** Fails the calls that are under way, whether or not they have taken effect. */
  cut() {
    for (const wire of [this.requests, this.replies, this.notifications]) wire.cut();
    for (const { reject } of this.waiting) reject(new EventSourceError('network', 'The connection was cut'));
    this.waiting.clear();
  }

  /** In ms: the longest of the calls that have been under way since `time`. */
  slowestCallSince(time) {
    const now = performance.now();
    const recent = this.answered.slice(
      this.answered.findLastIndex(({ answeredAt }) => answeredAt < time) + 1,
    );
    return [...recent, ...this.waiting].reduce(
      (slowest, { sentAt, answeredAt = now }) => Math.max(slowest, answeredAt - sentAt),
      0,
    );
  }

  /** Some take no time even on a slow link, since races need quick steps beside slow ones. */
  nextDelay() {
    return this.random(4) ? this.random(this.maxDelay + 1) : 0;
  }
}
