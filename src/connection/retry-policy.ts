import { assertOption, readAmount } from '../options/validate.js';
import type { EventSourceError } from '../protocol/error.js';
import type { ConnectionOptions, ReconnectPolicy } from './options.js';
import { retryDelay, type DelaySettings } from './retry-delay.js';

/**
 * How an attempt ended. After a `final` failure the same request would fail again, or the app has refused
 * its response. A `renewal` is an end of our own choosing, and no failure. Nor is a trial stream that a proxy has `held`.
 */
export type Ending = 'failure' | 'final' | 'renewal' | 'held';

/** Where a face differs from the standard. */
export interface RetryDefaults {
  reconnect?: boolean;
  reconnectInterval?: number;
  maxReconnectDelay?: number;
  maxReconnectAttempts?: number;
  /** Whether this failure is final too. */
  isFinal?(error: EventSourceError): boolean;
  /** Whether this is no failure to ask a `reconnect` function about. */
  isComplete?(error: EventSourceError): boolean;
}

/** Whether and when to reconnect. A connection that never does has none. */
export interface RetryPolicy extends DelaySettings, Pick<RetryDefaults, 'isFinal' | 'isComplete'> {
  rule: true | 'always' | ReconnectPolicy;
  statuses: ReadonlyArray<number>;
  maxAttempts: number;
}

const UNAUTHORIZED = 401;
/** Enough for a `headers` function to bring a fresh token, even if the first retry races its refresh. */
const UNAUTHORIZED_RETRIES = 2;

/** What the options win over: the preset, and beneath it the face's defaults. */
export function defaultsFor(options: ConnectionOptions, face?: RetryDefaults): RetryDefaults {
  const preset = options.reconnect === 'always' && {
    maxReconnectDelay: 30000,
    maxReconnectAttempts: Infinity,
  };
  return { ...face, ...preset };
}

export function resolveRetryPolicy(
  options: ConnectionOptions,
  method: string,
  face?: RetryDefaults,
): RetryPolicy | undefined {
  const defaults = defaultsFor(options, face);
  const rule = options.reconnect ?? defaults.reconnect ?? method === 'GET';
  assertOption(
    rule === 'always' || typeof rule === 'boolean' || typeof rule === 'function',
    'reconnect',
    "be a boolean, 'always' or a function",
  );
  const statuses = options.retryStatuses ?? [];
  assertOption(
    Array.isArray(statuses) && statuses.every((status) => typeof status === 'number'),
    'retryStatuses',
    'be an array of numbers',
  );

  const limits = {
    interval: readAmount(options, 'reconnectInterval') ?? defaults.reconnectInterval ?? 3000,
    fixedDelay: readAmount(options, 'retry'),
    maxDelay: readAmount(options, 'maxReconnectDelay') ?? defaults.maxReconnectDelay,
    maxAttempts: readAmount(options, 'maxReconnectAttempts') ?? defaults.maxReconnectAttempts ?? Infinity,
  };
  return rule ? { ...defaults, ...limits, rule, statuses } : undefined;
}

/** Counts one connection's failures, and applies its policy to each. */
export class Retries {
  /** Failures in a row. */
  failures = 0;
  /** The 401s since the connection last opened. */
  refusals = 0;
  /** Whether `maxReconnectAttempts` has ended the retries. */
  isExhausted = false;

  constructor(private readonly policy: RetryPolicy | undefined) {}

  /** The ms until the next attempt, or undefined if there is none. Throws what a `reconnect` function does. */
  delayAfter(error: EventSourceError, ending: Ending, serverRetry?: number): number | undefined {
    const { policy } = this;
    if (!policy) return undefined;
    if (ending === 'renewal') return 0;
    if (error.status === UNAUTHORIZED) this.refusals++;
    this.isExhausted = ++this.failures > policy.maxAttempts;
    if (this.isExhausted) return undefined;

    const { rule } = policy;
    const verdict =
      typeof rule === 'function'
        ? !policy.isComplete?.(error) && rule(error, this.failures)
        : ending !== 'final' && !policy.isFinal?.(error) && isRetried(policy, error, this.refusals);
    if (!verdict && verdict !== 0) return undefined;
    return retryDelay(policy, { error, failures: this.failures, serverRetry, chosen: verdict });
  }
}

function isRetried(
  { rule, statuses }: RetryPolicy,
  { kind, status }: EventSourceError,
  refusals: number,
): boolean {
  const isAlways = rule === 'always';
  if (statuses.indexOf(status!) >= 0) return true;
  switch (kind) {
    case 'http':
      return isAlways && (status === UNAUTHORIZED ? refusals <= UNAUTHORIZED_RETRIES : isTransient(status!));
    // A gateway's 502 has no CORS headers either, so whoever retries statuses retries this.
    case 'cors':
      return isAlways || statuses.length > 0;
    // Of the requests that cannot be made, only one whose `headers` function threw is not final.
    case 'request':
    case 'content-type':
      return isAlways;
    default:
      return true;
  }
}

/** What to add to the message of an HTTP error that the preset would have retried. */
export function retryHint(policy: RetryPolicy | undefined, status: number): string {
  return policy?.rule === true && isTransient(status) && policy.statuses.indexOf(status) < 0
    ? " To reconnect after this status, set reconnect: 'always', or add it to retryStatuses."
    : '';
}

function isTransient(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}
