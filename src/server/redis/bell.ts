import { Watchers } from '../store/watchers.js';
import { RETRY_DELAY, type RedisClient } from './client.js';

/**
 * Tells a process when to read. A message holds no event, only `<news> <name>`, so one that is missed
 * costs nothing: after each connect, every watcher is told to look for itself.
 *
 * It uses one Pub/Sub connection, which is open only while something is watched.
 */
export class Bell<News> {
  private readonly watchers = new Watchers<News | string>();
  private subscriber: RedisClient | undefined;

  constructor(
    private readonly client: RedisClient,
    readonly channel: string,
  ) {}

  watch(name: string, watcher: (news?: News | string) => void): () => void {
    const remove = this.watchers.add(name, watcher);
    if (!this.subscriber) void this.listen();
    return () => {
      remove();
      if (this.watchers.isEmpty) this.hangUp();
    };
  }

  /** Tells this process's watchers ahead of the message. */
  ringHere(name: string, news: News): void {
    this.watchers.tell(name, news);
  }

  private async listen(): Promise<void> {
    const subscriber = (this.subscriber = this.client.duplicate());
    const restart = (): void => {
      if (this.subscriber !== subscriber) return;
      this.hangUp();
      this.tellAll();
      setTimeout(() => this.subscriber || this.watchers.isEmpty || this.listen(), RETRY_DELAY);
    };
    subscriber.on('error', restart);
    this.client.on('end', this.tellAll);
    try {
      await subscriber.connect();
      await subscriber.subscribe(this.channel, (message) => {
        const space = message.indexOf(' ');
        this.watchers.tell(message.slice(space + 1), decodeURIComponent(message.slice(0, space)));
      });
      this.tellAll();
    } catch {
      restart();
    }
  }

  /** If the app has closed its client, their reads fail, and so they stop watching. */
  private readonly tellAll = (): void => this.watchers.tellAll();

  private hangUp(): void {
    this.client.off('end', this.tellAll);
    const { subscriber } = this;
    this.subscriber = undefined;
    if (subscriber?.isOpen) subscriber.destroy();
  }
}
