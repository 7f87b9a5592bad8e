import { EventSourceError } from '../../protocol/error.js';
import { UnusableClient } from './adapter.js';

/** Redis's own errors begin with a word in capitals. */
const REPLY = /^[A-Z]{3,} /;
/** What Redis answers while it starts or fails over. Any other of its own errors is there to stay. */
const PASSING_REPLY = /^(LOADING|BUSY|MASTERDOWN|READONLY|TRYAGAIN|CLUSTERDOWN|MOVED|ASK)\b/;

export function isPassing(failure: Error): boolean {
  if (failure instanceof UnusableClient) return false;
  return !REPLY.test(failure.message) || PASSING_REPLY.test(failure.message);
}

/** What a client says when the app has told it to fail rather than to wait for Redis. */
const IMPATIENCE =
  /^The (client is offline|queue is full)|enableOfflineQueue|^Command timed out$|for a reply/;

/** Whether a cluster may be moving a slot, or replacing a primary. Its clients have many ways to say so. */
export function mayBeReshuffle(failure: Error): boolean {
  return isPassing(failure) && !IMPATIENCE.test(failure.message);
}

export function redisError(cause: Error): Error {
  if (cause instanceof UnusableClient) return cause;
  const reason = cause.message || cause.constructor.name;
  return REPLY.test(reason)
    ? new EventSourceError('request', `Redis refused the command: ${reason}`, { cause })
    : new EventSourceError(
        'network',
        `Redis did not answer, so the command may or may not have run: ${reason}`,
        { cause },
      );
}

export function missingRight(prefix: string): string {
  return `NOPERM this user lacks the right to Pub/Sub channels. Grant it: ACL SETUSER <user> &${prefix}* +publish +subscribe +unsubscribe`;
}
