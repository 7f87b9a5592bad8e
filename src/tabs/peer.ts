import type { Settings } from '../connection/settings.js';
import { advance, cannotRepeat, type Message, type Position, type Report } from './messages.js';
import { Reporter } from './reporter.js';
import { LeaderLock } from './leader-lock.js';
import { Watchdog } from './watchdog.js';

export interface PeerListener {
  /** `jumpTo` is where the reports begin, if they do not go on from the last that this peer heard. */
  onReports(reports: Report[], jumpTo?: Position): void;
  /** Whether it has reports still to deliver. A leader's slow listeners slow the reading. */
  isBusy(): boolean;
  onForbidden(): void;
}

/**
 * One source's part in the group that shares a connection.
 *
 * A peer hears its own messages as it does any other's, and acts only on what it hears. So all see
 * the same order, and a new leader that hears its own claim has heard all that any peer will accept
 * from the old one.
 */
export class Peer {
  // A channel does not hear itself, hence two.
  private readonly incoming: BroadcastChannel;
  private readonly outgoing: BroadcastChannel;
  private readonly lock: LeaderLock;
  private readonly watchdog: Watchdog;
  private position: Position | undefined;
  private newestTerm = 0;
  /** The term that this peer has claimed, while it holds the lock. */
  private ownTerm: number | undefined;
  private reporter: Reporter | undefined;
  /** Reports with an error, which wait for an empty relay to come back. */
  private delayed: Report[] | undefined;
  private isRelaying = false;
  private hasLeft = false;

  constructor(
    name: string,
    private readonly settings: Settings,
    private readonly listener: PeerListener,
  ) {
    this.incoming = new BroadcastChannel(name);
    this.outgoing = new BroadcastChannel(name);
    this.incoming.onmessage = ({ data }) => this.hasLeft || this.onMessage(data);
    this.lock = new LeaderLock(name, {
      onGained: () => this.claim(),
      onLost: () => this.resign(),
      onForbidden: listener.onForbidden,
    });
    this.watchdog = new Watchdog(
      (message) => this.post(message),
      () => this.resign(true),
    );
    this.post({ type: 'hello' });
    this.resign();
  }

  get isLeader(): boolean {
    return !!this.reporter;
  }

  /** Relays what the connection has to report, if the last relay has come back and been delivered. */
  relayNext(): void {
    if (!this.reporter || this.isRelaying || this.listener.isBusy()) return;
    const reports = this.delayed ?? this.reporter.take();
    // At a reload Chromium cuts the request, an app's `pagehide` listener runs, the error comes, and only then
    // does our listener stand this peer down. So an error waits for a later task.
    this.delayed = !this.delayed && reports.some(({ type }) => type === 'error') ? reports : undefined;
    if (reports.length) this.relay(this.delayed ? [] : reports);
  }

  /** Becomes a follower, and asks for the lock: in turn, or by force. */
  resign(steal = false): void {
    this.standDown();
    if (!this.hasLeft) this.lock.acquire(steal);
  }

  /** Gives up the connection, and the lock or its place in the queue. It still hears the group. */
  standDown(): void {
    this.lock.release();
    this.reporter?.close();
    this.reporter = this.ownTerm = this.delayed = undefined;
  }

  leave(): void {
    this.hasLeft = true;
    this.standDown();
    this.watchdog.stop();
    this.incoming.close();
    this.outgoing.close();
  }

  private post(message: Message): void {
    if (!this.hasLeft) this.outgoing.postMessage(message);
  }

  private onMessage(message: Message): void {
    const { position } = this;
    if (message.type === 'hello' || message.type === 'ping') {
      if (this.reporter && !this.isRelaying) this.relay([]);
      else if (message.type === 'ping') this.watchdog.onPing(message);
      else if (position) this.post({ type: 'position', position });
    } else if (message.type === 'position') {
      // A follower's position may be long out of date, so a source that can connect waits for a leader's.
      if (!position && !this.settings.reconnect) this.receive(message.position, []);
    } else if (message.term >= this.newestTerm) {
      this.newestTerm = message.term;
      this.watchdog.reset();
      if (this.ownTerm && this.ownTerm < message.term) this.resign();
      if (message.type === 'relay') this.receive(message.from, message.reports);
      else if (message.term === this.ownTerm) this.lead();
    }
  }

  private receive(from: Position, reports: Report[]): void {
    const { sequence, lastEventId } = this.position ?? {};
    const hasSameId = (lastEventId ?? '') === (from.lastEventId ?? '');
    this.position = advance(from, reports);
    this.isRelaying = false;
    this.listener.onReports(reports, sequence === from.sequence && hasSameId ? undefined : from);
  }

  /** Terms follow the clock, so that a peer which has heard of none still outranks a frozen leader. */
  private claim(): void {
    this.ownTerm = Math.max(Date.now() * 1000, this.newestTerm + 1) + Math.floor(Math.random() * 1000);
    this.post({ type: 'claim', term: this.ownTerm });
  }

  private lead(): void {
    const { settings } = this;
    if (this.position && !settings.reconnect)
      return this.relay([cannotRepeat('the tab that held it has gone')]);
    const start = this.position ?? { sequence: 0, lastEventId: settings.lastEventId };
    // With no origin, a newcomer knows that this connection has yet to open, and to replay what was missed.
    this.position = { ...start, origin: undefined };
    this.relay([]);
    const reporter = new Reporter(settings, this.position, () => this.relayNext());
    // `headers()` may have closed the source.
    if (this.hasLeft) reporter.close();
    else this.reporter = reporter;
  }

  private relay(reports: Report[]): void {
    const from = { ...this.position!, serverRetry: this.reporter?.serverRetry ?? this.position!.serverRetry };
    this.isRelaying = true;
    this.post({ type: 'relay', term: this.ownTerm!, from, reports });
  }
}
