import { NO_HISTORY, sequenceOf } from '../store/ids.js';
import { MAX_BACKLOG } from './context.js';
import { givenPositions, type BareId, type Start, type SubscriptionPlan } from './start.js';
import type { Subscriber } from './subscriber.js';
import { START_ATTEMPT } from './tail.js';
import type { Topic } from './topic.js';

/** How long, in ms, a new subscriber waits for the store before its stream opens anyway. */
const DEADLINE = 1000;
/** The wait is counted in steps of so many ms. A stall of this process, as in a storm of clients, is one step. */
const STEP = 100;

/** A new subscriber's place in one of its channels. */
interface Place {
  readonly topic: Topic;
  readonly start: Start;
  /** `NO_HISTORY` until the start is known. A client that reconnects with that id gets a gap. */
  position: string;
  /** Whether the store has yet to answer this subscriber's own question of where the channel stands. */
  isAsking?: boolean;
  /** That answer. */
  newestId?: string;
  /** Called when the topic's tail has come as far as the channel stood at the join, and then removed. */
  onTailReached?: (found?: Promise<void>) => void;
  /** Finds where the newest events begin, for a start that asks for some. */
  findLast?: () => Promise<string>;
}

/**
 * Takes a new subscriber from `subscribe` to being live on each of its channels. The steps are in `run`, and
 * follow it in order. A client with no position in some channel is sent nothing before step 3, so whatever
 * is published after its `open` comes after its positions.
 */
export class Admission {
  private readonly places: Place[];
  /** The index of the channel that goes live first. A poll may end before the last, so each poll draws its own. */
  private readonly first: number;
  private bareId: BareId | undefined;
  /** Whether the stream has opened without the store's answer. A start that is found later gives a gap. */
  private isLate = false;
  private readonly joinedAt = performance.now();
  private deadline: ReturnType<typeof setInterval> | undefined;
  private readonly stopListening: (() => void)[] = [];
  /** Ends the admission: the subscriber is live, or its stream has closed. */
  finish!: () => void;

  constructor(
    private readonly subscriber: Subscriber,
    topics: Topic[],
    private readonly plan: SubscriptionPlan,
  ) {
    this.bareId = plan.bareId;
    this.first = subscriber.poll ? Math.floor(Math.random() * topics.length) : 0;
    this.places = givenPositions(plan).map((position, index) => ({
      topic: topics[index]!,
      start: plan.starts[index]!,
      position,
    }));
  }

  /** Resolves once the subscriber is live or closed, and rejects if the store has failed for good. */
  admit(onOver: () => void): Promise<void> {
    const { subscriber } = this;
    return new Promise((resolve, reject) => {
      this.finish = () => {
        clearInterval(this.deadline);
        for (const stop of this.stopListening) stop();
        onOver();
        if (subscriber.failure) reject(subscriber.failure.error);
        else resolve();
      };
      this.run().then(this.finish, (error) => subscriber.fail(error));
    });
  }

  private async run(): Promise<void> {
    const { subscriber, places, bareId } = this;

    // 1. Join each topic.
    const joins = places.map((place) => this.join(place));
    if (places.some(({ isAsking }) => isAsking)) this.startDeadline();

    // 2. Find the positions that the client did not bring.
    if (bareId || places.some(({ start, topic }) => start.kind === 'last' && !topic.isLive(subscriber))) {
      subscriber.stream.hold();
      this.startDeadline();
      await Promise.all(joins);
      if (bareId) await this.findOwner(bareId);
    }

    // 3. Send the first id, which opens the stream.
    this.sendFirstId();
    subscriber.begin();

    // 4. Replay, and go live. One channel at a time, so that fifty replays do not overfill the stream's queue.
    for (let turn = 0; turn < places.length; turn++) {
      const index = (this.first + turn) % places.length;
      const place = places[index]!;
      await joins[index];
      if (!place.topic.isLive(subscriber) && !subscriber.stream.closed) await this.replay(place);
    }
    await Promise.all(places.map(({ topic }) => topic.tail.ready));
    subscriber.poll?.onLive();
  }

  /** Resolves once the topic's tail has come as far as the channel stood at this call. */
  private join(place: Place): Promise<void> {
    const { topic } = place;
    // What the store has just said is free to use, and shows a delete whose notification is still on its way.
    const mayLag = topic.mayLag || !!this.plan.newestIds;
    const joined = new Promise<void>((resolve) => (place.onTailReached = resolve));
    place.isAsking = mayLag;
    topic.add(this.subscriber);

    if (place.isAsking) {
      // The client opens with its own id, the store goes back, and the tail finds that out before `takePlace`.
      if (place.start.kind === 'after') topic.expectReplay(this.subscriber);
      this.ask(place);
    }
    if (!topic.tail.position) {
      this.listen(place, START_ATTEMPT, () => this.onStartAttempt(place));
    } else if (!mayLag) {
      this.takePlace(place);
    }
    return joined;
  }

  private ask(place: Place): void {
    const known = this.plan.newestIds?.get(place.topic.name);
    if (known) return this.onAnswer(place, known);
    place.topic.history.openOnce().then(
      ({ newestId }) => this.onAnswer(place, newestId),
      () => this.onAnswer(place),
    );
  }

  private listen({ topic }: Place, moment: string, callback: () => void): void {
    this.stopListening.push(topic.tail.when(moment, callback));
  }

  private onStartAttempt(place: Place): void {
    if (!place.topic.tail.position) return this.stopWaiting();
    // The app subscribed, a disconnect resolved, and only then did the store say where the channel stands.
    // That may be so for those that joined later too, and the tail will not tell of this disconnect again.
    const hasWaited = this.isLate || performance.now() - this.joinedAt > DEADLINE;
    if (hasWaited && place.topic.tail.startedAfterDisconnect) place.topic.onDisconnect();
    if (this.isLate || !place.isAsking) this.takePlace(place);
  }

  /** With no `newestId` the store has failed to answer, and the tail's position must do. */
  private onAnswer(place: Place, newestId?: string): void {
    const { start, topic } = place;
    place.isAsking = false;
    if (!place.onTailReached || this.isLate || this.subscriber.stream.closed) return;
    place.newestId = newestId;
    if (newestId && start.kind === 'last' && !start.count && !this.bareId) {
      // The stream need not stay closed while the tail catches up.
      place.position = newestId;
      if (this.places.every(({ position }) => position !== NO_HISTORY)) this.sendFirstId();
    }

    if (!topic.tail.position) return;
    if (!newestId || newestId === topic.tail.position) return this.takePlace(place);
    this.listen(place, newestId, () => this.takePlace(place));
    // At a gap, the tail may skip that id.
    void topic.tail.sync().then(() => this.takePlace(place));
  }

  /** Runs before the tail passes on anything more, so a subscriber that is level with it goes live at once. */
  private takePlace(place: Place): void {
    const { subscriber } = this;
    const { topic, start, onTailReached } = place;
    if (!onTailReached || subscriber.stream.closed) return;
    place.onTailReached = undefined;

    let found: Promise<void> | undefined;
    if (start.kind === 'last') {
      const now = place.newestId ?? topic.tail.position;
      if (start.count && sequenceOf(now)) place.findLast = topic.startOfLast(start.count, now);
      // The store took too long to give a start, so the client may have missed events, and gets a gap.
      const isMissed = this.isLate && !place.newestId;
      if (isMissed) place.position = NO_HISTORY;
      else if (place.findLast) found = place.findLast().then((id) => void (place.position = id));
      else place.position = now;
    }
    const isLevel =
      place.position === topic.tail.position && !topic.hasLostEntries(subscriber, place.position);
    // A channel that went live out of turn could fill every poll before the first channel's store has answered.
    const waitsForTurn = subscriber.poll && place !== this.places[this.first];
    if (isLevel && !found && !this.bareId && !waitsForTurn) topic.goLive(subscriber);
    else topic.expectReplay(subscriber);
    onTailReached(found);
  }

  private startDeadline(): void {
    let waited = 0;
    this.deadline ??= setInterval(() => (waited += STEP) >= DEADLINE && this.stopWaiting(), STEP);
  }

  /** A tail that has started is at worst behind the store, so its position loses nothing. */
  private stopWaiting(): void {
    clearInterval(this.deadline);
    for (const place of this.places) if (place.topic.tail.position) this.takePlace(place);
    this.isLate = true;
    this.sendFirstId();
  }

  /** Only one history goes on from an id. If none does, any of them may have lost events. */
  private async findOwner({ id, candidates }: BareId): Promise<void> {
    const found = await Promise.all(this.places.map(({ topic }) => topic.readAfter(id)));
    const owner = found.findIndex(Boolean);
    for (const [index, place] of this.places.entries()) {
      if (!candidates[index] || (owner >= 0 && owner !== index)) continue;
      place.position = owner < 0 ? NO_HISTORY : id;
      place.findLast = undefined;
    }
    this.bareId = undefined;
  }

  /** Also for a stream that opens or ends early: it gets the positions that are known by then. */
  sendFirstId(): void {
    const positions = this.places.map(({ position }) => position);
    this.subscriber.sendFirstId(positions, this.bareId);
  }

  private async replay({ topic, position, findLast }: Place): Promise<void> {
    const { subscriber } = this;
    if (!findLast) return topic.replay(subscriber, position);

    // Events from before the subscription may leave the history while the client reads other channels.
    if (subscriber.stream.backlog > MAX_BACKLOG) await subscriber.stream.ready;
    const start = await findLast();
    if (position === NO_HISTORY) subscriber.sendGap(topic.name, position, start);
    await topic.replay(subscriber, start);
  }
}
