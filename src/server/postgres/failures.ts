import { EventSourceError } from '../../protocol/error.js';

/** Each driver gives the server's errors a severity and their SQLSTATE. */
type Failure = Error & { code?: string; errno?: unknown; severity?: string };

/**
 * A lost connection, a refused login, no such database, too many connections, or a shutdown. Neon's proxy
 * refuses a connection with XX000.
 */
const OUTAGE_STATE = /^(08|28|3D|53300|57P|XX000)/;
/** A standby, a conflict, a lack of disk or memory, a lock's or a statement's timeout, or an I/O error. */
const TRANSIENT_STATE = /^(25006|40|53|55P03|57|58)/;
/** No such schema, or no such procedure. */
const MISSING_STATE = /^(3F000|42883)$/;
/** The routines of format 1 say this, and wrongly advise a newer release, to a call of a later format. */
const OLD_SCHEMA = /^The schema has format 1,/;

/** Bun has the SQLSTATE in `errno`. */
const stateOf = ({ errno, code }: Failure): string => (typeof errno === 'string' ? errno : (code ?? ''));

/** A call that the store has given up. */
export class NoReply extends Error {
  constructor(duration: number) {
    super(`No reply came within ${duration} ms`);
  }
}

/** Whether the app has ended its pool. */
export function isPoolEnded({ code, message }: Failure): boolean {
  return code === 'CONNECTION_ENDED' || message === 'Cannot use a pool after calling end on the pool';
}

/** Whether PostgreSQL serves no call at all, as against refusing this one. */
export function isOutage(failure: Failure): boolean {
  if (!failure.severity) return !isPoolEnded(failure);
  return failure.severity === 'FATAL' || OUTAGE_STATE.test(stateOf(failure));
}

export function isTransient(error: unknown): boolean {
  const { cause } = error as { cause?: Failure };
  return !!cause && (isOutage(cause) || TRANSIENT_STATE.test(stateOf(cause)));
}

/** Whether the database is read-only, or its disk is full. */
export function refusesWrites(failure: Failure): boolean {
  return /^(25006|53100)$/.test(stateOf(failure));
}

/**
 * Whether a call failed for a lock, and so has stored nothing. A statement's timeout does not tell that: the
 * procedure commits before it replies.
 */
export function isLockFailure(error: unknown): boolean {
  const { cause } = error as { cause?: Failure };
  return !!cause && /^(55P03|40P01)$/.test(stateOf(cause));
}

/** Whether a call took too long, for the store, for the server, or for the `query_timeout` of pg. */
export function isTimeout(error: unknown): boolean {
  const { cause } = error as { cause?: Failure };
  return (
    !!cause &&
    (cause instanceof NoReply ||
      /^(57014|25P04)$/.test(stateOf(cause)) ||
      cause.message === 'Query read timeout')
  );
}

export function postgresError(cause: Failure): Error {
  if (isOutage(cause)) {
    // Where a host has several addresses, Node's error has no message.
    const reason = cause.message || cause.code;
    const message = `PostgreSQL did not answer, so the call may or may not have run: ${reason}`;
    return new EventSourceError('network', message, { cause });
  }
  return new EventSourceError('request', describeRefusal(cause), { cause });
}

function describeRefusal(cause: Failure): string {
  if (isPoolEnded(cause)) return 'Cannot reach PostgreSQL: the pool is closed.';
  if (OLD_SCHEMA.test(cause.message))
    return "The store's schema is out of date. Upgrade it with store.migrate().";
  if (MISSING_STATE.test(stateOf(cause)))
    return `The store's schema is missing (${cause.message}). Create it with store.migrate().`;
  if (stateOf(cause) === '57014')
    return `PostgreSQL cancelled the call, which may or may not have run: ${cause.message}`;
  return `PostgreSQL refused the call: ${cause.message}`;
}
