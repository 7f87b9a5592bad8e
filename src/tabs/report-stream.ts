import { watchPage } from '../connection/page.js';
import type { Settings } from '../connection/settings.js';
import { FALLBACK_ID_PARAMETER } from '../protocol/last-event-id.js';
import { CatchUp } from './catch-up.js';
import { cannotRepeat, isFinal, lastIdAfter, reportsFor, type Position, type Report } from './messages.js';
import { Peer } from './peer.js';
import { placeOf } from './place.js';

export interface ReportStreamListener {
  onReports(reports: Report[]): void;
  isBusy(): boolean;
  onForbidden(): void;
}

/**
 * One unbroken run of reports for one source. They are its group's, unless the group stands elsewhere: the
 * source came with an id of its own, or missed messages at a breakpoint. Then it catches up by itself.
 */
export class ReportStream {
  private readonly peer: Peer;
  private readonly stopWatchingPage: (() => void) | undefined;
  /** Where a request with no other id begins. The whole group has this URL. */
  private readonly idInUrl: string | undefined;
  /** As of the reports that the listener has been given, like `hasOpened`. */
  private lastEventId: string | undefined;
  private hasOpened = false;
  private catchUp: CatchUp | undefined;
  private isSuspended = false;

  constructor(
    name: string,
    private readonly settings: Settings,
    private readonly listener: ReportStreamListener,
  ) {
    const parameter = settings.idParameter ?? FALLBACK_ID_PARAMETER;
    this.idInUrl = new URL(settings.url).searchParams.get(parameter) ?? undefined;
    // A source that may not send a request of its own joins wherever the group stands.
    if (settings.reconnect) this.lastEventId = settings.lastEventId ?? this.idInUrl;

    this.peer = new Peer(name, settings, {
      ...listener,
      onReports: (reports, jumpTo) => this.onGroupReports(reports, jumpTo),
    });
    this.stopWatchingPage = watchPage({
      // Chromium lets a frozen page answer pings though it reads nothing, so it has to stand down itself.
      freeze: () => this.suspend(),
      resume: () => this.resume(),
      // At a reload Chromium cuts the request, and still lets the page tell the group of that error.
      pagehide: () => this.suspend(),
      pageshow: () => this.resume(),
    });
  }

  get isLeader(): boolean {
    return this.peer.isLeader;
  }

  /** Asks for more, once the listener is no longer busy. */
  pull(): void {
    this.peer.relayNext();
    const { catchUp } = this;
    if (!catchUp || this.isSuspended || this.listener.isBusy()) return;

    const reports = catchUp.take();
    if (catchUp.isLevel) this.endCatchUp();
    this.pass(reports);
  }

  close(): void {
    this.peer.leave();
    this.endCatchUp();
    this.stopWatchingPage?.();
  }

  private onGroupReports(reports: Report[], jumpTo: Position | undefined): void {
    // Now, and not when its turn comes, so that nobody takes over a connection that is finished.
    if (reports.some(isFinal)) this.peer.leave();

    if (jumpTo) {
      const position = { ...jumpTo, lastEventId: jumpTo.lastEventId ?? this.idInUrl };
      reports = [...reportsFor(position), ...reports];
      if (!this.catchUp && !this.canJoinAt(position)) {
        if (!this.settings.reconnect) return this.pass([cannotRepeat('this tab has missed events')]);
        this.catchUp = new CatchUp(this.settings, this.lastEventId, () => this.pull());
      }
    }
    this.pass(this.catchUp ? this.catchUp.addGroup(reports, !!jumpTo) : reports);
    this.pull();
  }

  /** Whether the events that follow the group's position are the ones that this source is owed. */
  private canJoinAt({ lastEventId: groupId = '', origin }: Position): boolean {
    if (this.lastEventId) return placeOf(this.lastEventId) === placeOf(groupId);
    // A group that is about to resume gets a replay first, of events from before this source's `open`.
    const isResuming = !!groupId && origin === undefined;
    return !isResuming || this.hasOpened || !this.settings.reconnect;
  }

  private pass(reports: Report[]): void {
    this.lastEventId = lastIdAfter(reports, this.lastEventId);
    this.hasOpened ||= reports.some(({ type }) => type === 'open');
    this.listener.onReports(reports);
  }

  private endCatchUp(): void {
    this.catchUp?.close();
    this.catchUp = undefined;
  }

  /** A page that is frozen or being left reads nothing, so it holds no connection. */
  private suspend(): void {
    this.isSuspended = true;
    this.peer.standDown();
    this.catchUp?.disconnect();
  }

  private resume(): void {
    if (!this.isSuspended) return;
    this.isSuspended = false;
    this.peer.resign();
    this.pull();
  }
}
