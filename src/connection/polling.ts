import { assertOption } from '../options/validate.js';
import { isWebUrl, withQueryParameter } from '../platform/url.js';
import { FALLBACK_ID_PARAMETER } from '../protocol/last-event-id.js';
import { POLL_MARK, POLL_PARAMETER, POLL_VALUE } from '../protocol/poll.js';
import type { ConnectionOptions } from './options.js';
import type { Settings } from './settings.js';

/** How long, in ms, `'auto'` waits for a stream's first byte, or for the rest of a line, before it polls. */
const PATIENCE = 3000;
/** A poll whose first byte came this many ms before its end was not buffered. */
const UNBUFFERED = 1000;
/** The least ms between the starts of two polls, if the first brought no new id. */
const LEAST_INTERVAL = 250;
/** Several caches that each repeat a poll would move the id in a circle, so this many ids do not count as new. */
const RECENT_IDS = 32;
const LAST_LINE = '\n' + POLL_MARK;

export function readPolling(options: ConnectionOptions, reconnects: unknown): Settings['polling'] {
  const polling = options.polling ?? false;
  assertOption(polling === 'auto' || typeof polling === 'boolean', 'polling', "be a boolean or 'auto'");
  assertOption(!polling || reconnects, 'polling', 'go with reconnect, since it repeats the request');
  return polling;
}

/** One of the caller's time limits, as it applies to bytes that a proxy may be holding. */
export function trialLimit(limit: number | undefined): number {
  return Math.min(limit || PATIENCE, PATIENCE);
}

/** Decides for each attempt of a connection whether it streams or polls, and when the next poll follows. */
export class Polling {
  /** Whether `'auto'` has found that a stream's bytes are held back. */
  isBuffered = false;
  /** Once a mark has come, the server is known to read the id from the query. */
  private idParameter: string | undefined;
  private startedAt!: number;
  private firstByteAt!: number;
  /** The last characters of the response, which begins a line. */
  private tail!: string;
  private recentIds: (string | undefined)[] = [];

  constructor(private readonly settings: Settings) {
    this.idParameter = settings.idParameter;
  }

  /** Returns the settings of the attempt that begins now. */
  begin(): Settings {
    const { settings, idParameter } = this;
    const { url, polling } = settings;
    this.startedAt = Date.now();
    this.firstByteAt = 0;
    this.tail = '\n';
    if (!isWebUrl(url)) return settings;
    if (polling === 'auto' && !this.isBuffered) {
      return {
        ...settings,
        idParameter,
        connectTimeout: trialLimit(settings.connectTimeout),
        purpose: 'trial',
      };
    }
    const pollUrl = withQueryParameter(url, POLL_PARAMETER, POLL_VALUE);
    return { ...settings, url: pollUrl, idParameter, connectTimeout: 0, purpose: 'poll' };
  }

  /** A poll has brought this text. */
  onText(text: string): void {
    if (text) this.firstByteAt ||= Date.now();
    this.tail = (this.tail + text.slice(-LAST_LINE.length)).slice(-LAST_LINE.length);
  }

  /** The response has ended in good order. Returns whether its last line was the mark. */
  onEnd(): boolean {
    if (this.tail !== LAST_LINE) return false;
    this.idParameter ||= FALLBACK_ID_PARAMETER;
    this.isBuffered = Date.now() - this.firstByteAt <= UNBUFFERED;
    return true;
  }

  /** The ms until the next attempt, after a poll that led from one id to another. */
  rest(fromId: string | undefined, toId: string | undefined): number {
    this.recentIds = this.recentIds.concat([fromId]).slice(-RECENT_IDS);
    if (this.recentIds.indexOf(toId) < 0) return 0;
    // The clock may have been set back.
    return LEAST_INTERVAL - Math.max(Date.now() - this.startedAt, 0);
  }
}
