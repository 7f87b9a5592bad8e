import type { Position, Report } from './messages.js';

/** How many reports back a member can tell a repeat. */
const MEMORY = 1024;

/** One member's record of what its group has been told. It does no I/O. */
export class Ledger {
  term = 0;
  /** Absent until this member has heard it, or has begun a lineage of its own. */
  position: Position | undefined;
  /** For each recent report, the id of its event. */
  private recentIds: (string | undefined)[] = [];
  private repeats = new Set<string | undefined>();

  /** Whether a message of `term` still counts. */
  acknowledge(term: number): boolean {
    this.term = Math.max(this.term, term);
    return term === this.term;
  }

  /** Takes up a position. Gives the reports that bring a newcomer to it. */
  adopt(position: Position): Report[] {
    this.position = { ...position };
    const { lastEventId: id = '', origin } = position;
    return origin === undefined
      ? [{ type: 'id', id }]
      : [
          { type: 'id', id },
          { type: 'open', origin },
        ];
  }

  /** Whether going on from `from` would skip events that this member could still get by its id. */
  hasHoleBefore(from: Position): boolean {
    const { position } = this;
    if (!position?.lastEventId || position.lastEventId === from.lastEventId) return false;
    return from.lineage !== position.lineage || from.sequence > position.sequence;
  }

  /** Enters a relay. Gives the reports that are news to this member. */
  record(from: Position, reports: Report[]): Report[] {
    const { position, recentIds } = this;
    const news =
      position?.lineage === from.lineage && position.sequence >= from.sequence ? [] : this.adopt(from);

    // Where messages have no one order (WebKit), a new leader may have missed its predecessor's last.
    const lead = position?.lineage === from.lineage ? position.sequence - from.sequence : 0;
    if (lead > 0) for (const id of recentIds.splice(-lead)) if (id) this.repeats.add(id);

    const next = (this.position = { ...from, sequence: from.sequence + reports.length });
    for (const report of reports) {
      advance(next, report);
      const id = report.type === 'event' ? report.event.id : undefined;
      recentIds.push(id);
      if (this.repeats.delete(id)) continue;
      if (id && this.repeats.size) this.repeats.clear();
      news.push(report);
    }
    if (recentIds.length > 2 * MEMORY) this.recentIds = recentIds.slice(-MEMORY);
    return news;
  }
}

function advance(position: Position, report: Report): void {
  if (report.type === 'event') position.lastEventId = report.event.lastEventId;
  else if (report.type === 'id') position.lastEventId = report.id;
  else if (report.type === 'open') position.origin = report.origin;
  else if (report.type === 'error') position.origin = undefined;
}
