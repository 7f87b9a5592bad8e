import { startTimer, type Timer } from '../../platform/timer.js';
import { EventSourceError } from '../../protocol/error.js';
import type { Pacer } from './pacer.js';
import type { Sink } from './sink.js';

export interface QueueLimits {
  maxBufferedBytes: number;
  stallTimeout: number;
}

/** A write whose bytes are made only when the client can take them. */
export interface LazyWrite {
  /** About how many bytes are left. The queue keeps this count. */
  length: number;
  readonly pacer: Pacer;
  /** Returns undefined at the end. */
  next(): Uint8Array | undefined;
}

/** A long write goes out in slices, so that a slow client's progress shows. */
const SLICE = 64 * 1024;

/**
 * How long, in ms, a client has to read the last bytes before a break. fetch throws away what is unread
 * when a response breaks, and HTTP has no way to ask whether it has been read.
 */
const LINGER = 250;

/** What a client has yet to take. It gives up on a client that falls too far behind, or stalls. */
export class SendQueue {
  private writes: (Uint8Array | LazyWrite)[] = [];
  queuedBytes = 0;
  /** The longest write in the queue is not counted, or no client could get an event over the limit. */
  private allowance = 0;
  private stall: Timer;
  private linger: Timer;
  private waiting: (() => void)[] = [];
  private whenEmpty: (() => void) | undefined;
  /** Whether the sink is full. */
  private isFull = false;
  /** Whether the server is keeping the stream back, so that a full sink is not the client's fault. */
  private isHeld = false;
  /** Lazy writes wait for a turn with their pacer, which lasts until the queue is empty. */
  private turn: 'none' | 'waiting' | 'granted' = 'none';

  constructor(
    private readonly sink: Sink,
    private readonly limits: QueueLimits,
    private readonly onGiveUp: (reason: EventSourceError) => void,
  ) {}

  get isBlocked(): boolean {
    return this.isFull || this.turn === 'waiting';
  }

  /** One write, in parts. */
  write(parts: Uint8Array[]): void {
    if (!this.isBlocked && parts.length === 1 && parts[0]!.length <= SLICE) return this.pass(parts[0]!);
    let length = 0;
    for (const bytes of parts) {
      this.writes.push(...toSlices(bytes));
      length += bytes.length;
    }
    if (this.admit(length)) this.pump();
  }

  /** Queues a write of about `length` bytes, or adds so many to it if it is the last in the queue already. */
  writeLazily(write: LazyWrite, length: number): void {
    if (!this.endsWith(write)) this.writes.push(write);
    write.length += length;
    if (this.admit(length)) this.pump();
  }

  endsWith(write: LazyWrite): boolean {
    return this.writes.at(-1) === write;
  }

  setHeld(isHeld: boolean): void {
    this.isHeld = isHeld;
    this.watchForStall();
  }

  /** The sink has room again. */
  drain(): void {
    clearTimeout(this.stall);
    this.isFull = false;
    this.pump();
  }

  ready(): Promise<void> {
    return this.isBlocked ? new Promise((resolve) => this.waiting.push(resolve)) : Promise.resolve();
  }

  /** No more will be written. Calls back once the sink has taken all that was. */
  finish(whenEmpty: () => void): void {
    this.wake();
    if (this.isBlocked) this.whenEmpty = whenEmpty;
    else whenEmpty();
  }

  /** As `finish`, but calls back only once the sink has been empty for a while, or has stalled. */
  finishAndLinger(whenRead: () => void): void {
    const wait = (waited: number, wasFlushing: boolean): void => {
      this.linger = startTimer(() => {
        const isFlushing = this.sink.isFlushing();
        const hasStalled = waited >= (this.limits.stallTimeout || Infinity);
        if (hasStalled || !(wasFlushing || isFlushing)) whenRead();
        else wait(waited + LINGER / 2, isFlushing);
      }, LINGER / 2);
    };
    this.finish(() => wait(0, true));
  }

  discard(): void {
    clearTimeout(this.linger);
    this.writes = [];
    this.queuedBytes = 0;
    this.whenEmpty = undefined;
    this.turn = 'none';
    this.drain();
  }

  /** Counts a write that was queued. Returns false if the client is given up for it. */
  private admit(length: number): boolean {
    this.queuedBytes += length;
    const waitsForClient = this.isFull && !this.isHeld;
    this.allowance = waitsForClient ? Math.max(this.allowance, length) : this.allowance + length;
    const { maxBufferedBytes } = this.limits;
    if (!waitsForClient || this.queuedBytes - this.allowance <= maxBufferedBytes) return true;

    const message = `The client is too slow: more than ${maxBufferedBytes} bytes are waiting for it (maxBufferedBytes).`;
    this.onGiveUp(new EventSourceError('too-large', message));
    return false;
  }

  private pump(): void {
    while (this.writes.length && !this.isBlocked) {
      const first = this.writes[0]!;
      if ('next' in first && this.turn === 'none') return this.askForTurn(first.pacer);
      const slice = this.takeSlice();
      if (slice) this.pass(slice);
    }
    if (this.isBlocked) return;

    this.allowance = 0;
    this.turn = 'none';
    this.wake();
    const { whenEmpty } = this;
    this.whenEmpty = undefined;
    whenEmpty?.();
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  private askForTurn(pacer: Pacer): void {
    this.turn = 'waiting';
    pacer.run(() => {
      const cost = this.queuedBytes;
      this.turn = 'granted';
      this.pump();
      return cost;
    });
  }

  /** Takes as many whole writes as fit in a slice, or the next chunk of a lazy one. */
  private takeSlice(): Uint8Array | undefined {
    const first = this.writes[0]!;
    if ('next' in first) return this.takeChunk(first);
    let size = 0;
    const count = this.writes.findIndex((write) => 'next' in write || (size += write.length) > SLICE);
    const pieces = this.writes.splice(0, count < 0 ? this.writes.length : count) as Uint8Array[];
    const slice = pieces.length === 1 ? pieces[0]! : concatenate(pieces);
    this.queuedBytes -= slice.length;
    return slice;
  }

  private takeChunk(write: LazyWrite): Uint8Array | undefined {
    const chunk = write.next();
    const counted = Math.min(chunk?.length ?? Infinity, write.length);
    write.length -= counted;
    this.queuedBytes -= counted;
    if (!chunk) return void this.writes.shift();
    if (chunk.length <= SLICE) return chunk;
    this.writes.unshift(...toSlices(chunk));
    this.queuedBytes += chunk.length;
    // Text outside ASCII has more bytes than were reckoned with.
    this.allowance += chunk.length - counted;
    return undefined;
  }

  private pass(bytes: Uint8Array): void {
    if (this.sink.write(bytes)) return;
    this.isFull = true;
    this.watchForStall();
  }

  private watchForStall(): void {
    clearTimeout(this.stall);
    const { stallTimeout } = this.limits;
    if (!stallTimeout || !this.isFull || this.isHeld) return;
    this.stall = startTimer(() => {
      const message = `Timed out: the client read nothing for ${stallTimeout} ms (stallTimeout).`;
      this.onGiveUp(new EventSourceError('timeout', message));
    }, stallTimeout);
  }
}

function toSlices(bytes: Uint8Array): Uint8Array[] {
  if (bytes.length <= SLICE) return [bytes];
  return Array.from({ length: Math.ceil(bytes.length / SLICE) }, (_, index) =>
    bytes.subarray(index * SLICE, (index + 1) * SLICE),
  );
}

function concatenate(pieces: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((size, { length }) => size + length, 0));
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}
