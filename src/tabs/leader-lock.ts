export interface LeaderLockListener {
  onGained(): void;
  /** Another peer has stolen it. */
  onLost(): void;
  /** This context may not use locks: a sandboxed frame, or one whose storage is blocked. */
  onForbidden(): void;
}

/** The Web Lock that makes a peer the leader. */
export class LeaderLock {
  private request: AbortController | undefined;

  constructor(
    private readonly name: string,
    private readonly listener: LeaderLockListener,
  ) {}

  /** Releases the lock or its place in the queue, and asks again: last, or by force. */
  acquire(steal = false): void {
    this.release();
    const { signal } = (this.request = new AbortController());
    const hold = (): Promise<unknown> | undefined => {
      if (signal.aborted) return undefined;
      const released = new Promise((resolve) => signal.addEventListener('abort', resolve));
      this.listener.onGained();
      return released;
    };
    navigator.locks.request(this.name, steal ? { steal } : { signal }, hold).catch((error: Error) => {
      if (signal.aborted) return;
      if (error.name === 'AbortError') this.listener.onLost();
      else this.listener.onForbidden();
    });
  }

  release(): void {
    this.request?.abort();
  }
}
