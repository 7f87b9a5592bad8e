import { byteLength } from '../../platform/bytes.js';

/** Together these bound a ledger's memory. */
const MAX_TOPICS = 100;
const MAX_COUNT = 10000;

/** A history's newest events, which this process wrote with no other's between them. */
interface Run {
  newestId: string;
  /** In bytes, oldest first. No more of them than the history keeps. */
  sizes: number[];
  bytes: number;
}

/** If the history still ends with `previousId`, the events that its count lets it keep will hold `bytes`. */
type Forecast = [previousId: string, bytes: number];

const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);

/**
 * Remembers the sizes of what this process wrote to busy histories. Without them, Redis has to read each
 * event that it trims to keep its total of bytes, which is a third of its work.
 */
export class Ledger {
  /** The one that was written longest ago comes first. */
  private readonly runs = new Map<string, Run>();

  /** For an append of `texts` to a history of `count` events. There is none until the run fills it. */
  forecast(topic: string, count: number, texts: string[]): Forecast | undefined {
    const run = this.runs.get(topic);
    if (!run) return undefined;
    const excess = run.sizes.length + texts.length - count;
    if (excess < 0) return undefined;
    const added = sum(texts.slice(-count).map(byteLength));
    return [run.newestId, run.bytes - sum(run.sizes.slice(0, excess)) + added];
  }

  /** Notes an append that Redis has stored. */
  record(topic: string, count: number, texts: string[], previousId: string, newestId: string): void {
    let run = this.runs.get(topic);
    this.runs.delete(topic);
    if (count > MAX_COUNT) return;
    if (run?.newestId !== previousId) {
      // A lone event is no sign of a busy history.
      if (texts.length === 1) return;
      run = { newestId, sizes: [], bytes: 0 };
    }

    const added = texts.map(byteLength);
    const excess = run.sizes.push(...added) - count;
    run.bytes += sum(added) - sum(run.sizes.splice(0, excess));
    run.newestId = newestId;
    this.runs.set(topic, run);
    if (this.runs.size > MAX_TOPICS) this.runs.delete(this.runs.keys().next().value!);
  }
}
