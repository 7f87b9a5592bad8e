import { idOf, type Report } from './messages.js';

/** How many reports are remembered on each side. */
const WINDOW = 4096;

/**
 * Finds where a peer that is out of step can go over from a connection of its own to its group's
 * reports: at an id that both have reached. It does no I/O.
 */
export class Splice {
  private readonly ownIds: Set<string>;
  private held: Report[] = [];
  private groupId: string | undefined;
  private groupOpen: Report[] = [];

  constructor(private ownId: string) {
    this.ownIds = new Set([ownId]);
  }

  /** The group is behind on the same path, so reading on would only keep it behind. */
  get isAhead(): boolean {
    return this.ownIds.has(this.groupId!);
  }

  addOwn(reports: Report[]): void {
    if (this.ownIds.size > WINDOW) this.ownIds.clear();
    for (const report of reports) this.ownIds.add((this.ownId = idOf(report) ?? this.ownId));
  }

  /** After a break, what was held leads nowhere. */
  addGroup(reports: Report[], followsBreak: boolean): void {
    this.held = (followsBreak ? [] : this.held.slice(-WINDOW)).concat(reports);
    for (const report of reports) {
      this.groupId = idOf(report) ?? this.groupId;
      if (report.type === 'open') this.groupOpen = [report];
      else if (report.type === 'error') this.groupOpen = [];
    }
  }

  /** The group's reports that follow the peer's own, once the two have met. */
  rest(): Report[] | undefined {
    const index = this.held.findIndex((report) => idOf(report) === this.ownId);
    return index < 0 ? undefined : [...this.groupOpen, ...this.held.slice(index + 1)];
  }
}
