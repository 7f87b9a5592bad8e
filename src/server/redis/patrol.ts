import type { Adapter } from './adapter.js';

interface Post {
  visit(): Promise<unknown>;
  /** The most ms between two visits. */
  limit: number;
  /** By `performance.now()`. */
  due: number;
}

const TICK = 100;
const LEAST_PERIOD = 1000;

/**
 * Looks at each watched topic every so often, with one timer for all. That keeps its history from
 * expiring, and finds what no message has told of: an older release's events, or a loss of data.
 */
export class Patrol {
  private readonly posts = new Set<Post>();
  private timer: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly adapter: Adapter) {}

  /** Gives the function that ends the visits. `visit` must not reject. */
  add(visit: Post['visit'], limit = Infinity): () => void {
    const post = { visit, limit, due: 0 };
    this.posts.add(post);
    this.plan(post);
    this.timer ??= setInterval(() => this.tick(), TICK).unref();
    return () => {
      this.posts.delete(post);
      if (this.posts.size) return;
      clearInterval(this.timer);
      this.timer = undefined;
    };
  }

  /** At most 1,000 visits a second. In a cluster, where each is a call of its own, 100. */
  private plan(post: Post): void {
    const period = Math.max(LEAST_PERIOD, this.posts.size * (this.adapter.isCluster ? 10 : 1));
    post.due = performance.now() + Math.min(period, post.limit) - TICK;
  }

  private tick(): void {
    // If the app has closed its client, the visits fail, and so their watchers stop.
    const now = this.adapter.isOpen() ? performance.now() : Number.MAX_VALUE;
    for (const post of this.posts) {
      if (post.due > now) continue;
      post.due = Infinity;
      void post.visit().then(() => this.plan(post));
    }
  }
}
