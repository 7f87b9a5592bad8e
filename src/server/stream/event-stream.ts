import { toBytes } from '../../platform/bytes.js';
import { startTimer, type Timer } from '../../platform/timer.js';
import { encodeComment, encodeEvent, type OutgoingEvent } from '../../protocol/encoder.js';
import { EventSourceError } from '../../protocol/error.js';
import type { StreamSettings } from './options.js';
import { SendQueue, type LazyWrite } from './send-queue.js';
import type { Sink, SinkListener } from './sink.js';
import type { StreamRequest } from './stream-request.js';

/** The server's end of one connection. */
export interface EventStream {
  /** The id that the client resumes from, or `''`. It is the client's word, so it may be anything. */
  readonly lastEventId: string;
  /** Aborts when the stream closes, for any reason. Its `reason` is an `EventSourceError` that says which. */
  readonly signal: AbortSignal;
  /** Whether the stream has closed. */
  readonly closed: boolean;
  /** Resolves when the client has caught up, or the stream has closed. It never rejects. */
  readonly ready: Promise<void>;
  /**
   * Sends an event. Gives false once the stream has closed.
   * @throws {TypeError} for an event that cannot be encoded.
   */
  send(event: OutgoingEvent): boolean;
  /** Sends a comment, which clients skip. Gives false once the stream has closed. */
  comment(text?: string): boolean;
  /** Sends the `endMarker`, if there is one, and ends the response after all that was sent. */
  close(): void;
  /** Sends what is queued, and then breaks the response off with no `endMarker`, so that the client sees a failure. */
  fail(): void;
}

/** The channel or hub that a stream is subscribed to. */
export interface StreamSubscription {
  /** Writes the events that it holds, so that they come before any that is sent directly. */
  flush(): void;
  /** The server is about to end the stream. It may be called twice. */
  beforeEnd(): void;
  onClose(reason: EventSourceError): void;
  /** Only where the stream is a poll: ends it, in place of a heartbeat and at `maxDuration`. */
  endPoll?(): void;
}

/** An {@link EventStream}, with what a channel needs of it besides. */
export class ServerStream implements EventStream {
  readonly lastEventId: string;
  readonly asksForPoll: boolean;
  closed = false;
  /** Whether `over` has resolved. */
  isOver = false;
  subscription: StreamSubscription | undefined;
  private readonly controller = new AbortController();
  private readonly sink: Sink;
  private readonly queue: SendQueue;
  /** `new` lasts until the code that made the stream first awaits. Nothing reaches the client before `open`. */
  private phase: 'new' | 'held' | 'open' = 'new';
  private heartbeat: ReturnType<typeof setInterval> | undefined;
  private deadline: Timer;
  private markOver!: () => void;
  /** Resolves when the response is over. */
  readonly over = new Promise<void>((resolve) => (this.markOver = resolve));

  constructor(
    request: StreamRequest,
    private readonly settings: StreamSettings,
    openSink: (listener: SinkListener) => Sink,
  ) {
    this.lastEventId = request.lastEventId;
    this.asksForPoll = request.asksForPoll;
    this.sink = openSink({ onDrain: () => this.queue.drain(), onClose: () => this.abandon() });
    this.queue = new SendQueue(this.sink, settings, (reason) => this.drop(reason));
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** The bytes that wait for the client. */
  get backlog(): number {
    return this.queue.queuedBytes;
  }

  get ready(): Promise<void> {
    return this.closed ? Promise.resolve() : this.queue.ready();
  }

  send(event: OutgoingEvent): boolean {
    return this.sendText(encodeEvent(event));
  }

  comment(text = ''): boolean {
    return this.sendText(encodeComment(String(text)));
  }

  close(): void {
    this.endWith(this.settings.ending);
  }

  fail(): void {
    this.end({});
  }

  open(): void {
    const { opening, heartbeat, maxDuration } = this.settings;
    // A promise, since Jest's fake timers replace `queueMicrotask`.
    void Promise.resolve().then(() => this.phase === 'new' && this.release());
    if (!this.sendText(opening)) return;
    if (heartbeat) this.heartbeat = setInterval(() => this.beat(), heartbeat);
    if (maxDuration && maxDuration < Infinity) this.deadline = startTimer(() => this.expire(), maxDuration);
  }

  /** Keeps a new stream from the client, with all that is sent on it, until `release` or its end. */
  hold(): void {
    if (this.phase !== 'new') return;
    this.phase = 'held';
    this.queue.setHeld(true);
  }

  release(): void {
    if (this.phase === 'open' || this.isOver) return;
    if (this.phase === 'held') this.queue.setHeld(false);
    this.phase = 'open';
    this.sink.release();
  }

  /** Returns false once the stream has closed. */
  sendText(text: string): boolean {
    this.subscription?.flush();
    this.write([toBytes(text)]);
    return !this.closed;
  }

  write(parts: Uint8Array[]): void {
    if (!this.closed) this.queue.write(parts);
  }

  writeLazily(write: LazyWrite, length: number): void {
    if (!this.closed) this.queue.writeLazily(write, length);
  }

  /** Whether this write is waiting, and nothing was written after it. */
  endsWith(write: LazyWrite): boolean {
    return this.queue.endsWith(write);
  }

  /** Ends after one last text, which may be empty. */
  endWith(text: string): void {
    this.subscription?.beforeEnd();
    if (text) this.sendText(text);
    this.end();
  }

  /** Ends with no marker, so that the client reconnects. With a `failure`, it ends as a broken response. */
  end(failure?: { cause?: unknown }): void {
    this.subscription?.beforeEnd();
    this.subscription?.flush();
    if (this.closed) return;
    this.release();
    const message = failure ? 'The server failed the stream.' : 'The server closed the stream.';
    const reason = new EventSourceError('ended', message, failure);
    this.markClosed(reason);
    if (failure) this.queue.finishAndLinger(() => this.sink.destroy(failure.cause ?? reason));
    else this.queue.finish(() => this.sink.end());
  }

  /** Breaks the connection, and throws away what the client has not taken. */
  drop(reason: EventSourceError): void {
    this.abandon(reason);
    this.sink.destroy(reason);
  }

  /** The client has gone. */
  abandon(reason?: EventSourceError): void {
    if (!this.closed) this.markClosed(reason ?? new EventSourceError('network', 'The client disconnected.'));
    this.queue.discard();
    this.isOver = true;
    this.markOver();
  }

  private beat(): void {
    if (this.subscription?.endPoll) this.subscription.endPoll();
    else if (!this.queue.isBlocked) this.comment();
  }

  private expire(): void {
    if (this.subscription?.endPoll) this.subscription.endPoll();
    else if (this.settings.failsAtMaxDuration) this.fail();
    else this.end();
  }

  private markClosed(reason: EventSourceError): void {
    this.closed = true;
    this.subscription?.onClose(reason);
    this.subscription = undefined;
    clearInterval(this.heartbeat);
    clearTimeout(this.deadline);
    this.controller.abort(reason);
  }
}

export function asServerStream(stream: EventStream): ServerStream {
  // Not `instanceof`: a program may load both the ESM and the CommonJS build.
  if (typeof (stream as ServerStream | undefined)?.abandon === 'function') return stream as ServerStream;
  throw new TypeError('stream must come from createEventStream or createEventResponse.');
}
