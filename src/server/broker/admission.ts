import type { Timer } from '../../platform/timer.js';
import { NO_HISTORY, sequenceOf } from '../store/ids.js';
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

/** A subscriber's progress in one topic. */
interface Entrance {
  readonly topic: Topic;
  readonly start: Start;
  /** While it is not known it leads nowhere, so a client that holds it is told of a gap. */
  position: string;
  isLive?: boolean;
  /** Finds where the newest events begin, for a start that asks for some. */
  findLast?: () => Promise<string>;
}

/**
 * Takes a subscriber from its starts to being live on each of its topics. It finds a position in each,
 * gives the client its first id, and then replays one topic at a time.
 */
export class Admission implements Joining {
  /** Resolves once the subscriber is live or closed. */
  readonly done: Promise<void>;
  private readonly entrances: Entrance[];
  private hasSentId = false;
  private isLate = false;
  private deadline: Timer;
  onClose!: () => void;
  onFailure!: (error: unknown) => void;

  constructor(
    private readonly subscriber: Subscriber,
    topics: Topic[],
    starts: Start[],
    private readonly unplaced?: Unplaced,
  ) {
    this.entrances = starts.map((start, index) => ({
      topic: topics[index]!,
      start,
      position: start.kind === 'after' ? start.id : NO_HISTORY,
    }));
    subscriber.joining = this;
    this.done = new Promise<void>((resolve, reject) => {
      [this.onClose, this.onFailure] = [resolve, reject];
      this.run().then(resolve, (error) => subscriber.stream.closed || subscriber.fail(error));
    }).finally(() => {
      clearTimeout(this.deadline);
      subscriber.joining = undefined;
    });
  }

  sendPositions(): void {
    if (this.hasSentId || this.unplaced) return;
    this.hasSentId = true;
    this.subscriber.sendPositions(this.positions);
  }

  onLate(): void {
    this.isLate = true;
    this.sendPositions();
  }

  private get positions(): string[] {
    return this.entrances.map(({ position }) => position);
  }

  private async run(): Promise<void> {
    const { subscriber, entrances, unplaced } = this;
    const starting = entrances.map(
      (entrance) =>
        new Promise<void>((resolve) =>
          entrance.topic.add(subscriber, (now) => resolve(this.onStart(entrance, now))),
        ),
    );

    if (unplaced || entrances.some(({ start, isLive }) => start.kind === 'last' && !isLive)) {
      this.deadline = setTimeout(() => this.onLate(), MAX_START_DELAY);
      await Promise.all(starting);
      if (unplaced) await this.place(unplaced);
    }
    this.hasSentId = true;
    subscriber.begin(this.positions);

    // One at a time, so that fifty replays do not overfill the stream's buffer.
    for (const [index, entrance] of entrances.entries()) {
      await starting[index];
      if (!entrance.isLive && !subscriber.stream.closed) await this.replay(entrance);
    }
    await Promise.all(entrances.map(({ topic }) => topic.tail.ready));
  }

  private onStart(entrance: Entrance, now: string): Promise<void> | void {
    const { topic, start } = entrance;
    if (start.kind === 'last') {
      if (start.count && sequenceOf(now)) entrance.findLast = topic.startOfLast(start.count, now);
      if (this.isLate) return;
      if (entrance.findLast) return entrance.findLast().then((id) => void (entrance.position = id));
      entrance.position = now;
    }
    entrance.isLive = entrance.position === topic.tail.position && !this.unplaced;
    if (entrance.isLive) topic.goLive(this.subscriber);
  }

  /** Only one history goes on from an id. If none does, any of them may have lost events. */
  private async place({ id, candidates }: Unplaced): Promise<void> {
    const found = await Promise.all(this.entrances.map(({ topic }) => topic.readAfter(id)));
    const owner = found.findIndex(Boolean);
    for (const [index, entrance] of this.entrances.entries()) {
      if (!candidates[index] || (owner >= 0 && owner !== index)) continue;
      entrance.position = owner < 0 ? NO_HISTORY : id;
      entrance.findLast = undefined;
    }
  }

  private async replay({ topic, position, findLast }: Entrance): Promise<void> {
    const { subscriber } = this;
    if (!findLast) return topic.replay(subscriber, position);

    // Events from before the subscription may leave the history while the client reads other topics.
    if (subscriber.stream.backlog > MAX_BACKLOG) await subscriber.stream.ready;
    const start = await findLast();
    if (position === NO_HISTORY) subscriber.sendGap(topic.name, position, start);
    await topic.replay(subscriber, start);
  }
}
