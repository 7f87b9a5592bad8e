import { assertOption } from '../../options/validate.js';
import { whenSettled } from '../../platform/scope.js';
import { within } from '../../platform/waiting.js';
import { EventSourceError } from '../../protocol/error.js';
import { resolveBackend } from '../memory/memory-store.js';
import { endingOf, idOf, newTag, NO_HISTORY, tagOf, type Ending } from '../store/ids.js';
import { isWellFormed } from '../store/names.js';
import type { ResumableStreamState } from '../store/streams.js';
import { breakOff, fetchExchange, nodeExchange, type Exchange } from '../stream/exchange.js';
import type { NodeRequest, NodeResponse } from '../stream/node.js';
import { answerFor, type Answer } from './answer.js';
import {
  resolveResumableSettings,
  type Producer,
  type ResumableSettings,
  type ResumableStreamsOptions,
} from './options.js';
import { announceEnd, runProducer } from './production.js';
import { readStream, type StoredStream } from './read.js';
import { Readers } from './readers.js';
import { Storage } from './storage.js';

const MAX_KEY_LENGTH = 512;
const KEY_RULE = `be text of 1 to ${MAX_KEY_LENGTH} characters, with no half of a surrogate pair`;
/** How long, in ms, a request waits for the store before its client is sent away to try again. */
const MAX_REQUEST_WAIT = 2000;

const isKey = (key: unknown): key is string =>
  typeof key === 'string' && key.length > 0 && key.length <= MAX_KEY_LENGTH && isWellFormed(key);

/** What `stats()` returns. The first two are as of now, and the rest are this process's totals. */
export interface ResumableStreamsStats {
  /** The producers that are running in this process. */
  running: number;
  /** The clients that are reading from this process. */
  readers: number;
  /** The streams that this process produced to their end. */
  done: number;
  /** Those whose producer failed. */
  failed: number;
  /** Those that were cancelled while it produced them. */
  cancelled: number;
  /** Those that were lost while it produced them. */
  lost: number;
}

/**
 * Streams that have an end and are costly to make, such as a model's answer. Each is produced once and
 * stored, so that any client can read it, or go on reading it, until some time after its end.
 */
export class ResumableStreams {
  private readonly settings: ResumableSettings;
  private readonly storage: Storage;
  private readonly readers: Readers;
  private readonly counts: Record<'running' | Ending, number> = {
    running: 0,
    done: 0,
    failed: 0,
    cancelled: 0,
    lost: 0,
  };
  /** From the claim until the stream has ended, and `onEnd` has settled. */
  private readonly productions = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;

  constructor(options?: ResumableStreamsOptions | null) {
    this.settings = resolveResumableSettings(options ?? {});
    this.storage = new Storage(resolveBackend(options?.store), this.settings);
    this.readers = new Readers(this.storage, this.settings);
  }

  /**
   * Answers a request of `node:http`, `node:http2` or Express with the stream that has this key. It
   * starts `produce` if the key is new and the request has no last id. It resolves once the response has
   * begun, and never rejects because of the request or the store.
   */
  async serve(
    request: NodeRequest,
    response: NodeResponse,
    key: string,
    produce?: Producer | null,
  ): Promise<void> {
    return this.answer(nodeExchange(request, response, this.settings.stream), key, produce);
  }

  /** As `serve`, for a fetch `Request`. */
  async respond(request: Request, key: string, produce?: Producer | null): Promise<Response> {
    return this.answer(fetchExchange(request, this.settings.stream), key, produce);
  }

  /** Starts a stream with no request. Resolves once the key is claimed: `true`, or `false` if it was taken. */
  async start(key: string, produce: Producer): Promise<boolean> {
    assertOption(isKey(key), 'key', KEY_RULE);
    assertOption(typeof produce === 'function', 'produce', 'be a function');
    if (this.closing) throw new EventSourceError('ended', 'Cannot start a stream after close().');
    const tag = newTag();
    return tagOf(await this.claim(key, tag, produce)) === tag;
  }

  /**
   * Ends a stream, and aborts its producer's signal in whichever process runs it. Resolves with whether it was
   * running. A key that has yet to be started stays cancelled for a minute.
   */
  async cancel(key: string): Promise<boolean> {
    const tag = newTag();
    return isKey(key) && this.storage.runForRequest((store) => store.cancel(key, tag));
  }

  /** The state of a stream, or undefined if there is none with this key. */
  async state(key: string): Promise<ResumableStreamState | undefined> {
    if (!isKey(key)) return undefined;
    const { newestId } = await this.storage.runForRequest((store) => store.open(key));
    return newestId === NO_HISTORY ? undefined : (endingOf(newestId) ?? 'running');
  }

  /** The state of a stream and the events that are stored now, or undefined if there is none with this key. */
  async read(key: string): Promise<StoredStream | undefined> {
    return isKey(key) ? readStream(this.storage, key) : undefined;
  }

  /** Cancels a stream, and removes it. Its key can then be used again. */
  async delete(key: string): Promise<void> {
    const tag = newTag();
    if (isKey(key)) await this.storage.runForRequest((store) => store.remove(key, tag));
  }

  /** Counts this process's producers and readers, and how the streams that it produced have ended. */
  stats(): ResumableStreamsStats {
    const { running, ...endings } = this.counts;
    return { running, readers: this.readers.size, ...endings };
  }

  /** For shutdown: makes this process's readers reconnect, starts nothing more, and waits for its producers and their `onEnd`. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async answer<Result>(
    exchange: Exchange<Result>,
    key: string,
    produce?: Producer | null,
  ): Promise<Result> {
    const answer = await this.decide(exchange, key, produce);
    if (answer && 'status' in answer) return exchange.reply(answer.status, answer.json);
    if (!answer || this.closing) return breakOff(exchange);
    return exchange.open((stream) => {
      this.readers.add(stream, key, answer.afterId).catch((error) => this.reportLasting(error, key));
    });
  }

  /** Returns nothing if the client should try again. */
  private async decide(
    { method, lastEventId }: Exchange<unknown>,
    key: string,
    produce?: Producer | null,
  ): Promise<Answer | undefined> {
    assertOption(produce == null || typeof produce === 'function', 'produce', 'be a function');
    // A preflight must succeed whatever its key, or the browser would not show the page the real answer.
    if (method === 'OPTIONS') return { status: 204 };
    if (!isKey(key)) return { status: 400, json: { error: `The key must ${KEY_RULE}.` } };
    if (this.closing) return undefined;

    // A claim goes on after this request has stopped waiting: it may have been stored, with its reply lost.
    const finding =
      produce && !lastEventId && method !== 'HEAD'
        ? this.claim(key, newTag(), produce)
        : this.storage
            .runForRequest((store) => store.open(key), MAX_REQUEST_WAIT)
            .then(({ newestId }) => newestId);
    try {
      const timeOut = (): Error => new EventSourceError('network', 'The store did not answer.');
      return answerFor(lastEventId, await within(finding, MAX_REQUEST_WAIT, timeOut));
    } catch (error) {
      this.reportLasting(error, key);
      return undefined;
    }
  }

  /** Returns the newest id of the stream that has the key. If the tag is its own, the producer has started. */
  private claim(key: string, tag: string, produce: Producer): Promise<string> {
    const { storage, settings, productions, counts } = this;
    let running: Promise<void> | undefined;
    let isKeptAlive = false;
    function keepAlive(): void {
      if (isKeptAlive) return;
      isKeptAlive = true;
      whenSettled(
        () => settings.waitUntil?.(production),
        () => {},
        (error) => settings.report(error, key),
      );
    }

    // A slow claim may outlast its request, and the host must not stop between it and the producer.
    const slow = setTimeout(keepAlive, MAX_REQUEST_WAIT / 2);
    const claiming = storage
      .runForProducer((store) => store.claim(key, tag))
      .finally(() => clearTimeout(slow))
      .then((newestId) => {
        if (newestId !== idOf(0, tag)) return newestId;
        counts.running++;
        running = runProducer(storage, settings, key, newestId, produce).then((ending) => {
          counts.running--;
          counts[ending]++;
          return announceEnd(storage, settings, key, newestId, ending);
        });
        keepAlive();
        return newestId;
      });
    const forget = (): void => void productions.delete(production);
    const production: Promise<void> = claiming.then(() => running).then(forget, forget);
    productions.add(production);
    return claiming;
  }

  /** An outage passes, and its clients retry. Anything else, such as a missing right, needs a person. */
  private reportLasting(error: unknown, key: string): void {
    if ((error as EventSourceError).kind !== 'network') this.settings.report(error, key);
  }

  private async shutDown(): Promise<void> {
    await Promise.all([this.readers.close(), ...this.productions]);
  }
}
