import { startTimer, type Timer } from '../../platform/timer.js';
import { EventSourceError } from '../../protocol/error.js';
import type { Sink } from './sink.js';

export interface OutboxLimits {
  maxBufferedBytes: number;
  stallTimeout: number;
}

/** A long write goes out in slices, so that a slow client's progress shows. */
const SLICE = 64 * 1024;

/**
 * How long, in ms, a client has to read the last bytes before a break. fetch throws away what is unread
 * when a response breaks, and HTTP has no way to ask whether it has been read.
 */
const LINGER = 250;

/** What a client has yet to take. It gives up on a client that falls too far behind, or stalls. */
export class Outbox {
  private queue: Uint8Array[] = [];
  queuedBytes = 0;
  /** The longest write in the queue is not counted, or no client could get an event over the limit. */
  private allowance = 0;
  private stall: Timer;
  private linger: Timer;
  private waiting: (() => void)[] = [];
  private whenEmpty: (() => void) | undefined;
  isBlocked = false;

  constructor(
    private readonly sink: Sink,
    private readonly limits: OutboxLimits,
    private readonly onGiveUp: (reason: EventSourceError) => void,
  ) {}

  write(bytes: Uint8Array): void {
    if (!this.isBlocked && bytes.length <= SLICE) this.pass(bytes);
    else this.writeAll([bytes]);
  }

  /** One write, in parts. */
  writeAll(parts: Uint8Array[]): void {
    let length = 0;
    for (const bytes of parts) {
      for (let start = 0; start < bytes.length; start += SLICE) {
        this.queue.push(bytes.subarray(start, start + SLICE));
      }
      length += bytes.length;
    }
    this.queuedBytes += length;
    this.allowance = Math.max(this.allowance, length);

    const { maxBufferedBytes } = this.limits;
    if (!this.isBlocked) {
      this.drain();
    } else if (this.queuedBytes - this.allowance > maxBufferedBytes) {
      const message = `The client is too slow: more than ${maxBufferedBytes} bytes are waiting for it (maxBufferedBytes).`;
      this.onGiveUp(new EventSourceError('too-large', message));
    }
  }

  /** The sink has room again. */
  drain(): void {
    clearTimeout(this.stall);
    this.isBlocked = false;
    while (this.queue.length && !this.isBlocked) this.pass(this.takeSlice());
    if (this.isBlocked) return;

    this.allowance = 0;
    this.release();
    const { whenEmpty } = this;
    this.whenEmpty = undefined;
    whenEmpty?.();
  }

  ready(): Promise<void> {
    return this.isBlocked ? new Promise((resolve) => this.waiting.push(resolve)) : Promise.resolve();
  }

  /** No more will be written. Calls back once the sink has taken all that was. */
  finish(whenEmpty: () => void): void {
    this.release();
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
    this.queue = [];
    this.whenEmpty = undefined;
    this.drain();
  }

  private release(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  /** Takes as many whole writes as fit in a slice. */
  private takeSlice(): Uint8Array {
    let size = 0;
    const count = this.queue.findIndex(({ length }) => (size += length) > SLICE);
    const pieces = this.queue.splice(0, count < 0 ? this.queue.length : count);
    const slice = pieces.length === 1 ? pieces[0]! : concatenate(pieces);
    this.queuedBytes -= slice.length;
    return slice;
  }

  private pass(bytes: Uint8Array): void {
    if (this.sink.write(bytes)) return;
    this.isBlocked = true;
    const { stallTimeout } = this.limits;
    if (!stallTimeout) return;
    this.stall = startTimer(() => {
      const message = `Timed out: the client read nothing for ${stallTimeout} ms (stallTimeout).`;
      this.onGiveUp(new EventSourceError('timeout', message));
    }, stallTimeout);
  }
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
