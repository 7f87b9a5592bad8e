import { works } from '../platform/scope.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { toResponseHeaders } from '../protocol/headers.js';
import { networkError } from '../transport/transport.js';

/** What the peers of a group say to each other. A change to it needs a new version. */
export const PROTOCOL_VERSION = 1;

/** One thing that the leader's connection did. */
export type Report =
  | { type: 'open'; origin: string }
  | { type: 'event'; event: StreamEvent }
  | { type: 'id'; id: string }
  | { type: 'comment'; text: string }
  | { type: 'error'; error: PackedError; retryIn: number | undefined }
  | { type: 'end' };

/** How far a group has come. */
export interface Position {
  /** The number of reports so far. */
  sequence: number;
  lastEventId?: string;
  /** There is one while the connection is open. */
  origin?: string;
  serverRetry?: number;
}

/** The leader answers with a relay. */
export interface Ping {
  type: 'ping';
  sender: string;
  isLast: boolean;
}

export type Message =
  /** From a newcomer. The leader answers with a relay. */
  | { type: 'hello' }
  /** A follower's answer. It keeps a newcomer without `reconnect` from sending the group's request again. */
  | { type: 'position'; position: Position }
  /** Begins a term. Whatever follows from an earlier one counts for nothing. */
  | { type: 'claim'; term: number }
  | { type: 'relay'; term: number; from: Position; reports: Report[] }
  | Ping;

/** The id that a report sets. */
export function idOf(report: Report): string | undefined {
  return report.type === 'event' ? report.event.id : report.type === 'id' ? report.id : undefined;
}

export function lastIdAfter(reports: Report[], idBefore: string | undefined): string | undefined {
  return reports.reduce((id, report) => idOf(report) ?? id, idBefore);
}

export function isFinal(report: Report): boolean {
  return report.type === 'end' || (report.type === 'error' && report.retryIn === undefined);
}

export function advance(from: Position, reports: Report[]): Position {
  const position = { ...from, sequence: from.sequence + reports.length };
  for (const report of reports) {
    position.lastEventId = idOf(report) ?? position.lastEventId;
    if (report.type === 'open') position.origin = report.origin;
    else if (report.type === 'error') position.origin = undefined;
  }
  return position;
}

/** What brings a newcomer to a position. */
export function reportsFor({ lastEventId: id = '', origin }: Position): Report[] {
  const reports: Report[] = [{ type: 'id', id }];
  return origin === undefined ? reports : reports.concat({ type: 'open', origin });
}

/** Without reconnection a request is never sent twice, so what would need that is the end. */
export function cannotRepeat(reason: string): Report {
  return { type: 'error', error: packError(networkError(reason)), retryIn: undefined };
}

export interface PackedError {
  kind: EventSourceErrorKind;
  message: string;
  details: { status?: number; statusText?: string; body?: string; cause?: unknown };
  headers?: Record<string, string>;
}

export function packError(error: EventSourceError): PackedError {
  const { kind, message, status, statusText, body, cause } = error;
  const packed: PackedError = { kind, message, details: {} };
  if (error.headers) {
    const headers: Record<string, string> = (packed.headers = {});
    works(() => error.headers!.forEach((value, name) => (headers[name.toLowerCase()] = value)));
    packed.details = { status, statusText };
  }
  if (body !== undefined) packed.details.body = body;
  works(() => cause !== undefined && (packed.details.cause = structuredClone(cause)));
  return packed;
}

export function unpackError({ kind, message, details, headers }: PackedError): EventSourceError {
  return new EventSourceError(
    kind,
    message,
    headers ? { ...details, headers: toResponseHeaders(headers) } : details,
  );
}
