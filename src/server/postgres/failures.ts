import { EventSourceError } from '../../protocol/error.js';

/** Both drivers give the server's errors a severity, and its SQLSTATE as their code. */
type Failure = Error & { code?: string; severity?: string };

/** A lost connection, a refused login, no such database, too many connections, or a shutdown. */
const OUTAGE_STATE = /^(08|28|3D|53300|57P)/;
/** A standby, a conflict, a lack of disk or memory, a lock's or a statement's timeout, or an I/O error. */
const TRANSIENT_STATE = /^(25006|40|53|55P03|57|58)/;
/** No such schema, or no such procedure. */
const MISSING_STATE = /^(3F000|42883)$/;

/** Whether the app has ended its pool. */
export function isPoolEnded({ code, message }: Failure): boolean {
  return code === 'CONNECTION_ENDED' || message === 'Cannot use a pool after calling end on the pool';
}

/** Whether PostgreSQL serves no call at all, as against refusing this one. */
export function isOutage(failure: Failure): boolean {
  if (!failure.severity) return !isPoolEnded(failure);
  return failure.severity === 'FATAL' || OUTAGE_STATE.test(failure.code ?? '');
}

export function isTransient(error: unknown): boolean {
  const { cause } = error as { cause?: Failure };
  return !!cause && (isOutage(cause) || TRANSIENT_STATE.test(cause.code ?? ''));
}

export function postgresError(cause: Failure): Error {
  // Where a host has several addresses, Node's error has no message.
  const reason = cause.message || cause.code;
  if (isOutage(cause)) {
    const message = `PostgreSQL did not answer, so the call may or may not have run: ${reason}`;
    return new EventSourceError('network', message, { cause });
  }
  const message = isPoolEnded(cause)
    ? 'Cannot reach PostgreSQL: the pool is closed.'
    : MISSING_STATE.test(cause.code ?? '')
      ? `The store's schema is missing (${reason}). Create it with store.migrate().`
      : `PostgreSQL refused the call: ${reason}`;
  return new EventSourceError('request', message, { cause });
}
