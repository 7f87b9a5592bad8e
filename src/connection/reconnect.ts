import type { EventSourceError } from '../protocol/error.js';
import { MAX_DELAY } from '../protocol/parser.js';
import type { Settings } from './settings.js';

/** What an attempt's end calls for. `renew` is an end of our own choosing, and no failure. */
export type Recovery = 'retry' | 'fatal' | 'renew';

export type ReconnectSettings = Pick<
  Settings,
  'reconnect' | 'retry' | 'reconnectInterval' | 'maxReconnectDelay' | 'maxReconnectAttempts'
>;

export interface Setback {
  error: EventSourceError;
  recovery: Recovery;
  /** Failures in a row, this one included. */
  failures: number;
  /** The server's last `retry:` field. */
  serverRetry?: number;
}

/** The milliseconds until the next attempt, or undefined when there is none. */
export function reconnectDelay(settings: ReconnectSettings, setback: Setback): number | undefined {
  const { reconnect } = settings;
  const { error, recovery, failures } = setback;
  if (!reconnect) return undefined;
  if (recovery === 'renew') return 0;
  if (failures > settings.maxReconnectAttempts) return undefined;

  const verdict = reconnect === true ? recovery === 'retry' : reconnect(error, failures);
  if (!verdict && verdict !== 0) return undefined;

  const delay =
    typeof verdict === 'number'
      ? verdict
      : (retryAfter(error) ??
        settings.retry ??
        backOff(setback.serverRetry ?? settings.reconnectInterval, failures, settings.maxReconnectDelay));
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
