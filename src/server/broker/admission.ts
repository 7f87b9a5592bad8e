import type { Timer } from '../../platform/timer.js';
import { NO_HISTORY } from '../store/ids.js';
import { MAX_BACKLOG } from './context.js';
import type { Start } from './start.js';
import type { Joining, Subscriber } from './subscriber.js';
import { MAX_START_DELAY } from './tail.js';
import type { Topic } from './topic.js';

/** A position that does not say which topic it is in. There, it wins over the start. */
export interface Unplaced {
  id: string;
  /** For each topic, whether it may be the one. */
  candidates: boolean[];
}

/**
 * Takes a subscriber from its starts to being live on each of its topics. It finds a position in each,
 * gives the client its first id, and then replays one topic at a time.
 */
export class Admission implements Joining {
  /** Resolves with the positions that it began at, once the subscriber is live or closed. */
  readonly done: Promise<string[]>;
  /** One that is not known leads nowhere, so a client that holds it is told of a gap. */
  private readonly positions: string[];
  private readonly isLive: boolean[] = [];
  private readonly findLast: ((() => Promise<string>) | undefined)[] = [];
  private state: 'waiting' | 'announced' | 'begun' = 'waiting';
  private isLate = false;
  private deadline: Timer;
  onClose!: () => void;
  onFailure!: (error: unknown) => void;

  constructor(
    private readonly subscriber: Subscriber,
    private readonly topics: Topic[],
    private readonly starts: Start[],
    private readonly unplaced?: Unplaced,
  ) {
    this.positions = starts.map((start) => (start.kind === 'after' ? start.id : NO_HISTORY));
    subscriber.joining = this;
    this.done = new Promise<void>((resolve, reject) => {
      [this.onClose, this.onFailure] = [resolve, reject];
      this.run().then(resolve, (error) => (subscriber.stream.closed ? resolve() : subscriber.fail(error)));
    })
      .finally(() => {
        clearTimeout(this.deadline);
        subscriber.joining = undefined;
      })
      .then(() => this.positions);
  }

  sendPositions(): void {
    if (this.state !== 'waiting' || this.unplaced) return;
    this.state = 'announced';
    this.subscriber.sendPositions(this.positions);
  }

  private async run(): Promise<void> {
    const { subscriber, topics, positions, findLast, unplaced } = this;
    const finding = topics.map(
      (topic, index) =>
        new Promise<void>((resolve) => topic.add(subscriber, () => resolve(this.onStart(index)))),
    );

    if (!unplaced && this.arePositionsKnown()) this.begin();
    else this.deadline = setTimeout(() => this.onLate(), MAX_START_DELAY);
    await Promise.all(finding);
    if (unplaced) await this.place(unplaced);
    this.begin();

    // One at a time, so that fifty replays do not overfill the stream's buffer.
    for (const [index, topic] of topics.entries()) {
      if (this.isLive[index] || subscriber.stream.closed) continue;
      if (findLast[index]) {
        // Events from before the subscription may leave the history while the client reads other topics.
        if (subscriber.stream.backlog > MAX_BACKLOG) await subscriber.stream.ready;
        positions[index] = await findLast[index]();
      }
      await topic.replay(subscriber, positions[index]!);
    }
    await Promise.all(topics.map(({ tail }) => tail.ready));
  }

  private arePositionsKnown(): boolean {
    return this.starts.every(({ kind }, index) => kind === 'after' || this.isLive[index]);
  }

  private onStart(index: number): Promise<void> | void {
    const [topic, start] = [this.topics[index]!, this.starts[index]!];
    if (start.kind === 'last') {
      if (this.isLate) return;
      this.positions[index] = topic.tail.position;
      if (start.count) {
        const find = (this.findLast[index] = topic.startOfLast(start.count));
        return find().then((id) => void (this.positions[index] = id));
      }
    }
    this.isLive[index] = this.positions[index] === topic.tail.position && !this.unplaced;
    if (this.isLive[index]) topic.goLive(this.subscriber);
  }

  private onLate(): void {
    this.isLate = true;
    if (!this.unplaced) this.begin();
  }

  /** Only one history goes on from an id. If none does, any of them may have lost events. */
  private async place({ id, candidates }: Unplaced): Promise<void> {
    const found = await Promise.all(this.topics.map((topic) => topic.readAfter(id)));
    const owner = found.findIndex(Boolean);
    for (const [index, isCandidate] of candidates.entries()) {
      if (!isCandidate || (owner >= 0 && owner !== index)) continue;
      this.positions[index] = owner < 0 ? NO_HISTORY : id;
      this.findLast[index] = undefined;
    }
  }

  private begin(): void {
    if (this.state === 'begun') return;
    this.state = 'begun';
    this.subscriber.begin(this.positions);
  }
}
