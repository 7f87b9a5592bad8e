/** Where a stream's bytes go: a Node response, or the body of a fetch `Response`. */
export interface Sink {
  /** A sink passes nothing on, not even headers, before this is called. It is called once, and before `end`. */
  release(): void;
  /** Gives false when the next write should wait for `onDrain`. */
  write(bytes: Uint8Array): boolean;
  /** Whether the sink still holds bytes that it has taken, as far as it can tell. */
  isFlushing(): boolean;
  end(): void;
  /** Breaks the response off at once, so that the client cannot take it for complete. */
  destroy(reason: unknown): void;
}

export interface SinkListener {
  onDrain(): void;
  /** The response is over, whichever side ended it. */
  onClose(): void;
}
