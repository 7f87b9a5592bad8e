/** In ms. A call that hangs, as on one shard of a cluster, holds up the others no longer than this. */
const MAX_HOLD = 1000;

/** Lets so many calls run at once. The rest wait in order. */
export class Semaphore {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async run<Result>(call: () => Promise<Result>): Promise<Result> {
    if (this.free) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));

    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      clearTimeout(timer);
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    };
    const timer = setTimeout(release, MAX_HOLD);
    try {
      return await call();
    } finally {
      release();
    }
  }
}
