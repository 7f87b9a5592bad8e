import type { Settings } from '../connection/settings.js';
import { lastIdAfter, type Report } from './messages.js';
import { Reporter } from './reporter.js';
import { Splice } from './splice.js';

/** Reads for one source on a connection of its own, until that source is level with its group. */
export class CatchUp {
  /** Whether `take` has given its last reports, after which the group's follow. */
  isLevel = false;
  private readonly splice: Splice;
  private reporter: Reporter | undefined;
  private hasGroupOpened = false;
  private isClosed = false;

  constructor(
    private readonly settings: Settings,
    private lastEventId: string | undefined,
    private readonly onReady: () => void,
  ) {
    this.splice = new Splice(lastEventId ?? '');
  }

  /** Holds the group's reports, but returns its errors until it opens, since the source waits for that too. */
  addGroup(reports: Report[], followsJump: boolean): Report[] {
    const errors: Report[] = [];
    const held: Report[] = [];
    for (const report of reports) {
      this.hasGroupOpened ||= report.type === 'open';
      (report.type === 'error' && !this.hasGroupOpened ? errors : held).push(report);
    }
    this.splice.addGroup(held, followsJump);
    return errors;
  }

  /** Returns the source's next reports, and connects if it needs to. */
  take(): Report[] {
    const { splice } = this;
    // The group connects first. Otherwise six tabs could take all of the browser's connections, and wait for it.
    if (!this.hasGroupOpened) return [];

    const reports = splice.rest() || splice.isAhead ? [] : this.read();
    splice.addOwn(reports);
    const rest = splice.rest();
    this.isLevel = !!rest;
    return reports.concat(rest ?? []);
  }

  /** Lets go of the connection. The next `take` resumes from the last id. */
  disconnect(): void {
    this.reporter?.close();
    this.reporter = undefined;
  }

  close(): void {
    this.isClosed = true;
    this.disconnect();
  }

  private read(): Report[] {
    const reporter = (this.reporter ??= new Reporter(
      this.settings,
      { lastEventId: this.lastEventId },
      this.onReady,
    ));
    // `headers()` may have closed the source.
    if (this.isClosed) this.disconnect();
    const reports = reporter.take();
    this.lastEventId = lastIdAfter(reports, this.lastEventId);
    return reports;
  }
}
