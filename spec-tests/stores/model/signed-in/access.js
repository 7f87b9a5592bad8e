// What `serve` promises, as a judge of one request. It sees only the calls of `authorize` and `onError`, and the response.
import { Violation } from '../oracle.js';
import { LookupError } from './app.js';

/** In ms: a request's ten seconds, less what a real timer may be early by. */
const DEADLINE = 9900;

export class Access {
  /** Whether the response has begun, after which a call of `authorize` is a recheck. */
  isAnswered = false;
  /** Whether `onError` has been told of a cause that is reason enough to end the response. */
  hasFailed = false;
  /** Whether the last answer before the response gave the client its channels. */
  isGranted = false;
  /** Whether that answer came after the disconnect had resolved. The last read of the store follows it. */
  isStale = false;
  /** Once a recheck has refused or failed: each channel's next index at that moment. */
  cutOff;
  /** When the request began, or its latest recheck. */
  since = performance.now();

  constructor(run, label, session) {
    Object.assign(this, { run, label, session });
  }

  onAsk() {
    if (!this.isAnswered) return;
    this.stop();
    this.since = performance.now();
  }

  onAnswer(isGranted) {
    if (!this.isAnswered) {
      this.isGranted = isGranted;
      this.isStale = isGranted && !!this.session.disconnect;
      if (this.isStale) this.run.totals.staleAnswers++;
    } else if (isGranted === this.isGranted) this.expectRecheck();
    else this.cut();
  }

  onError(error, process) {
    const isLate = performance.now() - this.since >= DEADLINE;
    if (!(error instanceof LookupError) && !process.isClosing && !isLate)
      throw new Violation(`The request of ${this.label} failed for no reason: ${error.message}`);
    this.hasFailed = true;
    if (this.isAnswered) this.cut();
  }

  /** Any status but 200 closes a standard client for good. Only one with no id may get that for a failure. */
  onResponse(status, hasLastId) {
    const { label, hasFailed, isGranted, session } = this;
    const refusal = !isGranted && typeof session.refusal === 'number' && session.refusal;
    const expected = hasFailed ? (hasLastId ? 200 : 503) : refusal || 200;
    if (status !== expected) throw new Violation(`${label} was answered with ${status}, not ${expected}`);
    this.isAnswered = true;
    this.since = performance.now();
    if (status === 200 && !hasFailed) this.expectRecheck();
  }

  onEvent(name, index) {
    const { disconnect } = this.session;
    const leak = (reason) => new Violation(`${this.label} got ${name}${index}, ${reason}`);
    if (!this.isGranted) throw leak('which authorize had refused');
    if (this.isStale && disconnect) throw leak('though it was being authorized when the disconnect resolved');
    if (name === disconnect?.name && index >= disconnect.index) throw leak('which followed the disconnect');
    if (index >= this.cutOff?.get(name)) throw leak('which followed a recheck that refused or failed');
  }

  stop() {
    clearTimeout(this.overdue);
  }

  cut() {
    this.run.note('(cut off)', this.label);
    this.cutOff ??= new Map([...this.run.logs].map(([name, { items }]) => [name, items.length]));
  }

  /** In real time a timer may be late, so there `settle` only waits for each revoked stream to end. */
  expectRecheck() {
    const { run, label } = this;
    if (!run.world.hasVirtualTime) return;
    const left = Math.max(this.since + run.recheck - performance.now(), 0);
    this.overdue = setTimeout(() => run.fail(new Violation(`${label} was not rechecked in time`)), left + 1);
  }
}
