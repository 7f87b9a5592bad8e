import { randomToken } from '../platform/random.js';
import type { Ping } from './messages.js';

const PING_INTERVAL = 1000;
const PINGS = 3;

/**
 * Tells when the leader has hung or frozen, which does not free its lock. A hidden tab's timers are throttled
 * and its messages are not, so the leader only has to answer. The verdict waits for the last ping to
 * come back here, behind any answer that a follower which was itself frozen has yet to read.
 */
export class Watchdog {
  private readonly sender = randomToken();
  /** Negative during an interval in which the leader has been heard. */
  private unanswered = -1;
  private readonly timer: ReturnType<typeof setInterval>;

  constructor(
    post: (ping: Ping) => void,
    private readonly onSilence: () => void,
  ) {
    this.timer = setInterval(() => {
      if (++this.unanswered) post({ type: 'ping', sender: this.sender, isLast: this.unanswered >= PINGS });
    }, PING_INTERVAL);
  }

  reset(): void {
    this.unanswered = -1;
  }

  /** Of several followers that time out together, only the one whose last ping is first acts. */
  onPing({ sender, isLast }: Ping): void {
    if (!isLast) return;
    const isMyTurn = sender === this.sender && this.unanswered >= PINGS;
    this.reset();
    if (isMyTurn) this.onSilence();
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
