import { inCurrentContext } from '../async-context.js';
import { PAGE_BYTES, PAGE_ENTRIES } from '../store/histories.js';
import { endingOf, idAfter, tagOf, type Ending } from '../store/ids.js';
import type { Storage } from './storage.js';

export interface RecorderListener {
  /** The stream has ended, by `end()` or otherwise. */
  onEnd(ending: Ending): void;
  onFailure(failure: unknown): void;
}

/**
 * Writes one stream to the store, and keeps its lease. One write is under way at a time, and takes all
 * that has gathered since the last.
 */
export class Recorder {
  private texts: string[] = [];
  private size = 0;
  private ending: Ending | undefined;
  private isDue = false;
  private isOver = false;
  private writing: Promise<void> | undefined;
  private readonly stopWatching: () => void;
  private readonly heartbeat: ReturnType<typeof setInterval>;

  constructor(
    private readonly storage: Storage,
    private readonly key: string,
    private lastId: string,
    leaseTimeout: number,
    private readonly listener: RecorderListener,
  ) {
    this.heartbeat = setInterval(() => this.write(), leaseTimeout / 5);
    // An ending aborts the producer's signal, whose listeners belong to the request that started it.
    const watcher = inCurrentContext((newestId?: string) => {
      const ending = newestId && tagOf(newestId) === tagOf(this.lastId) && endingOf(newestId);
      if (ending) this.stop(ending);
      else this.write();
    });
    const watch = storage.store.watchEnd(key, watcher);
    // Without the right to listen it goes on, but only its next write tells it of a cancel.
    watch.ready?.catch(listener.onFailure);
    this.stopWatching = watch.stop;
  }

  /** Returns what to wait for before the next, if so much is waiting for the store. */
  add(text: string): Promise<void> | undefined {
    this.texts.push(text);
    this.size += text.length;
    this.write();
    return this.size >= PAGE_BYTES || this.texts.length >= PAGE_ENTRIES ? this.writing : undefined;
  }

  /** Ends the stream after the events that were added. */
  end(ending: Ending): void {
    this.ending ??= ending;
    this.write();
  }

  private write(): void {
    this.isDue = true;
    if (!this.isOver) this.writing ??= this.writeWhileDue();
  }

  private async writeWhileDue(): Promise<void> {
    try {
      while (this.isDue && !this.isOver) {
        const { texts, lastId, ending } = this;
        this.texts = [];
        this.size = 0;
        this.isDue = false;
        const newestId = await this.storage.runForProducer((store) =>
          store.append(this.key, lastId, texts, ending),
        );
        this.lastId = idAfter(lastId, texts.length);
        if (newestId !== this.lastId)
          this.stop((tagOf(newestId) === tagOf(lastId) && endingOf(newestId)) || 'lost');
      }
    } catch (failure) {
      if (!this.isOver) this.listener.onFailure(failure);
      this.stop('lost');
    }
    this.writing = undefined;
  }

  private stop(ending: Ending): void {
    if (this.isOver) return;
    this.isOver = true;
    clearInterval(this.heartbeat);
    this.stopWatching();
    this.listener.onEnd(ending);
  }
}
