import { EventSourceError } from '../../protocol/error.js';
import { UnusableClient } from './adapter.js';

/** Redis's own errors begin with a word in capitals. */
const REPLY = /^[A-Z]{3,} /;
/** What Redis answers to everything, while it starts, is busy, has lost its cluster or refuses the login. */
const OUTAGE_REPLY = /^(LOADING|BUSY|MASTERDOWN|CLUSTERDOWN|NOAUTH|WRONGPASS)\b|^ERR max number of clients/;
/** What it answers while it starts, fails over, moves a slot, or waits for a replica or its disk. */
const TRANSIENT_REPLY =
  /^(LOADING|BUSY|MASTERDOWN|CLUSTERDOWN|READONLY|NOREPLICAS|MISCONF|UNBLOCKED|TRYAGAIN|MOVED|ASK|REDIRECT)\b/;
/** The same states, where Redis has no word for them, as inside a script. */
const TRANSIENT_TEXT =
  /max number of clients|cluster is down|non local key|during rehashing|slot not served|on a stale replica/;

export function isTransient(failure: Error): boolean {
  if (failure instanceof UnusableClient) return false;
  const { message } = failure;
  return !REPLY.test(message) || TRANSIENT_REPLY.test(message) || TRANSIENT_TEXT.test(message);
}

/** Whether Redis serves no call at all, as against refusing this one. */
export function isOutage(failure: Error): boolean {
  if (failure instanceof UnusableClient) return false;
  return !REPLY.test(failure.message) || OUTAGE_REPLY.test(failure.message);
}

/** An operation's error, as Redis would have sent it. Before version 7, it comes after a place in the script. */
export function toReply(text: string): Error {
  const reply = text.replace(/^(ERR )?@?user_script: ?\d+: -?/, '');
  return new Error(REPLY.test(reply) ? reply : `ERR ${reply}`);
}

/** What a client says when the app has told it to fail rather than to wait for Redis. */
const FAILS_FAST =
  /^The (client is offline|queue is full)|enableOfflineQueue|^Command timed out$|for a reply/;

/** Whether a cluster may be moving a slot, or replacing a primary. Its clients have many ways to say so. */
export function mayBeReshuffle(failure: Error): boolean {
  return isTransient(failure) && !FAILS_FAST.test(failure.message);
}

const ONE_SLOT =
  ". This server checks slots, as a cluster does. Use a cluster client, or keep all keys in one slot with prefix: '{app}:'.";

export function redisError(cause: Error): Error {
  if (cause instanceof UnusableClient) return cause;
  const reason = cause.message || cause.constructor.name;
  const advice = reason.startsWith('CROSSSLOT') ? ONE_SLOT : '';
  return REPLY.test(reason)
    ? new EventSourceError('request', `Redis refused the command: ${reason}${advice}`, { cause })
    : new EventSourceError(
        'network',
        `Redis did not answer, so the command may or may not have run: ${reason}`,
        { cause },
      );
}

export function missingRight(prefix: string): string {
  return `NOPERM this user lacks the right to Pub/Sub channels. Grant it: ACL SETUSER <user> &${prefix}* +publish +subscribe +unsubscribe`;
}
