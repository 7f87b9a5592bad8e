import type { EventSourceError } from '../protocol/error.js';
import { MAX_DELAY } from '../protocol/parser.js';

export interface DelaySettings {
  /** The delay until the server sends `retry:`. */
  interval: number;
  /** The delay whatever the server sends. */
  fixedDelay?: number;
  /** Turns on backoff, up to this. */
  maxDelay?: number;
}

export interface RetriedFailure {
  error: EventSourceError;
  /** Failures in a row, this one included. */
  failures: number;
  /** The server's last `retry:` field. */
  serverRetry?: number;
  /** The delay that a `reconnect` function returned, or `true` where that is left to us. */
  chosen: number | true;
}

/** The ms until the attempt that follows a failure. */
export function retryDelay(settings: DelaySettings, failure: RetriedFailure): number {
  const delay =
    typeof failure.chosen === 'number'
      ? failure.chosen
      : (retryAfter(failure.error) ??
        settings.fixedDelay ??
        backOff(failure.serverRetry ?? settings.interval, failure.failures, settings.maxDelay));
  return Math.min(Math.max(delay, 0), MAX_DELAY);
}

/** `Retry-After` holds seconds or a date. One that asks for no wait would have us hammer the server. */
function retryAfter({ headers }: EventSourceError): number | undefined {
  const value = headers?.get('retry-after') || '';
  // A proxy may have repeated the header.
  const seconds = /^\s*(\d+)\s*(,|$)/.exec(value);
  // A date is by the server's clock, which the Date header tells where a script may see it.
  const delay = seconds
    ? Number(seconds[1]) * 1000
    : parseHttpDate(value) - (parseHttpDate(headers?.get('date') || '') || Date.now());
  return delay > 0 ? delay : undefined;
}

/** Every form begins with the day's name, and is in GMT, though the oldest does not say so. */
function parseHttpDate(value: string): number {
  const date = /^[a-z]{3}.*?:\d\d:\d\d[^,]*/i.exec(value);
  return date ? Date.parse(date[0].replace(/ \d{4}$/, '$& GMT')) : NaN;
}

/** A random point in the upper half of the doubled delay, and never less than `base`. */
function backOff(base: number, failures: number, cap?: number): number {
  if (cap === undefined || failures < 2) return base;
  const ceiling = Math.min((base || 1) * Math.pow(2, failures - 1), cap);
  return Math.max(base, Math.round(ceiling * (1 - Math.random() / 2)));
}
