import type { Settings } from '../connection/settings.js';
import { Peer } from './peer.js';
import { cannotRepeat, isFinal, type Report } from './messages.js';
import { Reporter } from './reporter.js';
import { Splice } from './splice.js';

export interface ReportStreamListener {
  onReports(reports: Report[]): void;
  isBusy(): boolean;
  onForbidden(): void;
}

/**
 * One unbroken run of reports for one instance. They are its group's, unless it has fallen out of step
 * (a page at a breakpoint misses messages). Then it resumes by itself until it is level.
 */
export class ReportStream {
  private readonly peer: Peer;
  private detour: { reporter: Reporter; splice: Splice } | undefined;
  private isClosed = false;

  constructor(
    name: string,
    private readonly settings: Settings,
    private readonly listener: ReportStreamListener,
  ) {
    this.peer = new Peer(name, settings, {
      ...listener,
      onReports: (reports, lostAfter) => this.onGroupReports(reports, lostAfter),
    });
  }

  get isLeader(): boolean {
    return this.peer.isLeader;
  }

  /** Asks for more, once the listener is no longer busy. */
  pull(): void {
    this.peer.relayNext();
    const { detour, listener } = this;
    if (!detour || listener.isBusy()) return;

    const reports = detour.splice.rest() || detour.splice.isAhead ? [] : detour.reporter.take();
    detour.splice.addOwn(reports);
    const rest = detour.splice.rest();
    if (rest) this.endDetour();
    listener.onReports(reports.concat(rest ?? []));
  }

  close(): void {
    this.isClosed = true;
    this.peer.leave();
    this.endDetour();
  }

  private onGroupReports(reports: Report[], lostAfter: string | undefined): void {
    const { settings, listener } = this;
    // Now, and not when its turn comes, so that nobody takes over a connection that is finished.
    if (reports.some(isFinal)) this.peer.leave();

    if (lostAfter && !this.detour) {
      if (!settings.reconnect) return listener.onReports([cannotRepeat('this tab has missed events')]);
      const reporter = new Reporter(settings, { lastEventId: lostAfter }, () => this.pull());
      this.detour = { reporter, splice: new Splice(lostAfter) };
      // `headers()` may have closed the source.
      if (this.isClosed) return this.endDetour();
    }
    if (this.detour) this.detour.splice.addGroup(reports, !!lostAfter);
    else listener.onReports(reports);
    this.pull();
  }

  private endDetour(): void {
    this.detour?.reporter.close();
    this.detour = undefined;
  }
}
