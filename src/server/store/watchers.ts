import { inBackground } from '../async-context.js';

/** Callbacks by name. They run in the background, and not as part of the request that has the news. */
export class Watchers<News> {
  private readonly byName = new Map<string, Set<(news: News) => void>>();

  get isEmpty(): boolean {
    return this.byName.size === 0;
  }

  /** Returns the function that removes it. */
  add(name: string, watcher: (news: News) => void): () => void {
    const watchers = this.byName.get(name) ?? new Set();
    this.byName.set(name, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && !watchers.size) this.byName.delete(name);
    };
  }

  tell(name: string, news: News): void {
    const watchers = this.byName.get(name);
    if (watchers) inBackground(() => watchers.forEach((watcher) => watcher(news)));
  }

  has(name: string): boolean {
    return this.byName.has(name);
  }

  names(): string[] {
    return [...this.byName.keys()];
  }
}
