import { toBytes } from '../../platform/bytes.js';
import { Batch } from '../channel/batch.js';
import { seeOff } from '../channel/subscribers.js';
import { Tail } from '../channel/tail.js';
import type { Entry, HistoryReader } from '../store/store.js';
import type { ServerStream } from '../stream/event-stream.js';
import type { Member } from './member.js';

/** From this length on, an event's text is turned into bytes once, and not for each member. */
const LONG_TEXT = 4096;

/** A channel, while this process has subscribers for it. */
export interface Room {
  readonly name: string;
  readonly tail: Tail;
  readonly streams: Set<ServerStream>;
  /** Those that are level with the tail, each with this channel's index in its list. */
  readonly live: Map<Member, number>;
}

/** Makes rooms as they are needed, lets them go when they are empty, and passes their events on. */
export class Rooms {
  private readonly byName = new Map<string, Room>();
  private readonly due = new Set<Member>();
  readonly batch = new Batch(() => {
    for (const member of this.due) {
      this.due.delete(member);
      member.flush();
    }
  });

  constructor(private readonly store: HistoryReader) {}

  sizeOf(name: string): number {
    return this.byName.get(name)?.streams.size ?? 0;
  }

  enter(name: string, stream: ServerStream): Room {
    const room = this.byName.get(name) ?? this.open(name);
    room.streams.add(stream);
    return room;
  }

  leave(room: Room, stream: ServerStream, member: Member | undefined): void {
    room.streams.delete(stream);
    if (member) room.live.delete(member);
    if (room.streams.size) return;
    room.tail.stop();
    this.byName.delete(room.name);
  }

  private open(name: string): Room {
    const streams = new Set<ServerStream>();
    const live = new Map<Member, number>();
    const tail = new Tail(this.store, name, {
      onEntry: (entry) => this.pass(live, entry),
      onGap: (_, position) =>
        live.forEach((index, member) => {
          member.addGap(index, name, position);
          this.plan(member);
        }),
      onFailure: () => void seeOff([...streams]),
    });
    const room = { name, tail, streams, live };
    this.byName.set(name, room);
    return room;
  }

  private pass(live: Room['live'], entry: Entry): void {
    const shared = entry.text.length >= LONG_TEXT && live.size > 1 ? toBytes(entry.text) : undefined;
    for (const [member, index] of live) {
      member.addEntry(index, entry, shared);
      this.plan(member);
    }
  }

  private plan(member: Member): void {
    this.due.add(member);
    this.batch.grow(member.gathered);
  }
}
