import type { Settings } from '../connection/settings.js';
import { randomToken } from '../platform/random.js';
import { networkError } from '../transport/transport.js';
import { Leader } from './leader.js';
import { Ledger } from './ledger.js';
import { packError, type Message, type Position, type Report } from './messages.js';
import { Seat } from './seat.js';
import { Watchdog } from './watchdog.js';

export interface MemberListener {
  /** Call `onDelivered()` once these have been. */
  onReports(reports: Report[]): void;
  onForbidden(): void;
}

/**
 * One instance's part in the group that shares a connection.
 *
 * A member hears its own messages as it does any other's, and acts only on what it hears. So all see
 * the same order, and a new leader that hears its own claim has heard all that any member will accept
 * from the old one.
 */
export class Member {
  private readonly ledger = new Ledger();
  private readonly watchdog = new Watchdog(
    (message) => this.post(message),
    () => this.resign(true),
  );
  private group: { name: string; ear: BroadcastChannel; mouth: BroadcastChannel; seat: Seat } | undefined;
  /** The term that this member has claimed, while it holds the seat. */
  private term: number | undefined;
  private leader: Leader | undefined;
  private isRelaying = false;

  constructor(
    private readonly settings: Settings,
    private readonly listener: MemberListener,
  ) {}

  get isLeader(): boolean {
    return !!this.leader;
  }

  join(name: string): void {
    const seat = new Seat(name, {
      onGained: () => this.claim(),
      onLost: () => this.resign(),
      onForbidden: this.listener.onForbidden,
    });
    // A channel does not hear itself, hence two.
    this.group = { name, ear: new BroadcastChannel(name), mouth: new BroadcastChannel(name), seat };
    this.group.ear.onmessage = ({ data }) => this.group?.seat === seat && this.hear(data);
    this.post({ type: 'hello' });
    this.resign();
  }

  leave(): void {
    const { group } = this;
    this.group = undefined;
    this.stopLeading();
    this.watchdog.stop();
    group?.seat.leave();
    group?.ear.close();
    group?.mouth.close();
  }

  onDelivered(): void {
    if (!this.isRelaying) this.leader?.sendBatch();
  }

  private post(message: Message): void {
    this.group?.mouth.postMessage(message);
  }

  private hear(message: Message): void {
    const { ledger, watchdog } = this;
    if (message.type === 'hello') return this.tellPosition();
    if (message.type === 'ping') {
      if (this.leader) this.tellPosition();
      else if (message.isLast) watchdog.hearLastPing(message.sender);
      return;
    }

    const counts = ledger.acknowledge(message.term);
    if (this.term && this.term < ledger.term) this.resign();
    if (message.type === 'position' && !ledger.position)
      this.listener.onReports(ledger.adopt(message.position));
    if (!counts) return;

    if (message.type !== 'position' || message.isLeader) watchdog.reset();
    if (message.type === 'relay') this.receive(message.from, message.reports);
    else if (message.type === 'claim' && message.term === this.term) this.lead();
  }

  private tellPosition(): void {
    const { term, position } = this.ledger;
    if (position) this.post({ type: 'position', term, position, isLeader: this.isLeader });
  }

  private receive(from: Position, reports: Report[]): void {
    const { ledger } = this;
    this.isRelaying = false;
    if (!ledger.hasHoleBefore(from)) return this.listener.onReports(ledger.record(from, reports));

    // The group went on without us. Those who were left at this point resume from it together.
    const { lineage, sequence } = ledger.position!;
    const { name } = this.group!;
    this.leave();
    this.join(`${name}:${lineage}:${sequence}`);
  }

  /** Terms follow the clock, so that a member which has heard of none still outranks a frozen leader. */
  private claim(): void {
    this.term = Math.max(Date.now() * 1000, this.ledger.term + 1) + Math.floor(Math.random() * 1000);
    this.post({ type: 'claim', term: this.term });
  }

  private lead(): void {
    const { ledger, settings } = this;
    if (ledger.position && !settings.reconnect) {
      const error = packError(networkError('the tab that held it has gone'));
      return this.relay([{ type: 'error', error, retryIn: undefined }]);
    }
    ledger.position ??= { lineage: randomToken(), sequence: 0, lastEventId: settings.lastEventId };
    this.watchdog.stop();
    this.relay([]);

    const { term } = this;
    const leader = new Leader(settings, ledger.position, (reports, retry) => this.relay(reports, retry));
    // `headers()` may have closed the source.
    if (this.term === term) this.leader = leader;
    else leader.close();
  }

  private relay(reports: Report[], serverRetry?: number): void {
    const { term, ledger } = this;
    if (!term) return;
    const from = { ...ledger.position!, serverRetry: serverRetry ?? ledger.position!.serverRetry };
    this.isRelaying = true;
    this.post({ type: 'relay', term, from, reports });
  }

  /** Becomes a follower, and asks for the seat: in turn, or by force. */
  private resign(steal = false): void {
    this.stopLeading();
    this.watchdog.start();
    this.group!.seat.ask(steal);
  }

  private stopLeading(): void {
    this.leader?.close();
    this.leader = this.term = undefined;
  }
}
