/** Lets so many calls run at once. The rest wait in order. */
export class Semaphore {
  private readonly waiting: (() => void)[] = [];

  /** A call that hangs, as on one shard of a cluster, holds up the others for no more than `maxHold` ms. */
  constructor(
    private free: number,
    private readonly maxHold = 1000,
  ) {}

  async run<Result>(call: () => Promise<Result>, goesFirst = false): Promise<Result> {
    if (this.free) this.free--;
    else await new Promise<void>((resolve) => this.waiting[goesFirst ? 'unshift' : 'push'](resolve));

    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      clearTimeout(timer);
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    };
    const timer = setTimeout(release, this.maxHold);
    try {
      return await call();
    } finally {
      release();
    }
  }
}
