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

/** What a cluster, or its client, says while a slot moves or a replica takes over. */
export function isReshuffle({ message }: Error): boolean {
  return /^(TRYAGAIN|CLUSTERDOWN|Too many Cluster redirections|Disconnects client|Socket closed)|ECONNRESET|EPIPE/.test(
    message,
  );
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
