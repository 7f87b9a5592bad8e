import { idOf, isFinal, type Report } from './messages.js';
import { placeOf } from './place.js';

/** How many reports are remembered on each side. */
const WINDOW = 4096;

/**
 * Finds where a source that is catching up can go over from a connection of its own to its group's
 * reports: at a place that both have reached. It does no I/O.
 */
export class Splice {
  /** Empty while that side has no id, which matches nothing. */
  private ownPlace: string;
  private groupPlace = '';
  private readonly ownPlaces: Set<string>;
  private held: { report: Report; place: string | undefined }[] = [];
  /** The group's `open` report, while its connection is open. */
  private groupOpen: Report[] = [];
  private hasGroupEnded = false;

  constructor(ownId: string) {
    this.ownPlace = placeOf(ownId);
    this.ownPlaces = new Set([this.ownPlace]);
  }

  /** The group is behind on the same path, so reading on would only keep it behind. */
  get isAhead(): boolean {
    return !this.hasGroupEnded && !!this.groupPlace && this.ownPlaces.has(this.groupPlace);
  }

  addOwn(reports: Report[]): void {
    if (this.ownPlaces.size > WINDOW) this.ownPlaces.clear();
    for (const report of reports) this.ownPlaces.add((this.ownPlace = placeAfter(report) ?? this.ownPlace));
  }

  /** After a jump, events are missing between the reports that were held and these. */
  addGroup(reports: Report[], followsJump: boolean): void {
    this.held = followsJump ? [] : this.held.slice(-WINDOW);
    if (followsJump) this.groupOpen = [];
    for (const report of reports) {
      const place = placeAfter(report);
      this.held.push({ report, place });
      this.groupPlace = place ?? this.groupPlace;
      this.hasGroupEnded ||= isFinal(report);
      if (report.type === 'open') this.groupOpen = [report];
      else if (report.type === 'error') this.groupOpen = [];
    }
  }

  /** The group's reports that follow the source's own, once the two have met. */
  rest(): Report[] | undefined {
    const index = this.ownPlace ? this.held.findIndex(({ place }) => place === this.ownPlace) : -1;
    if (index < 0) return undefined;
    return [...this.groupOpen, ...this.held.slice(index + 1).map(({ report }) => report)];
  }
}

function placeAfter(report: Report): string | undefined {
  const id = idOf(report);
  return id && placeOf(id);
}
