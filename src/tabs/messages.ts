import { works } from '../platform/scope.js';
import { EventSourceError, type EventSourceErrorKind } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { toResponseHeaders } from '../transport/headers.js';

/** What the members of a group say to each other. A change to it needs a new version. */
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
  /** Names one unbroken run of reports, through any number of leaders. */
  lineage: string;
  /** The number of reports so far. */
  sequence: number;
  lastEventId?: string;
  /** There is one while the connection is open. */
  origin?: string;
  serverRetry?: number;
}

export type Message =
  /** From a newcomer. All who know the position answer. */
  | { type: 'hello' }
  | { type: 'position'; term: number; position: Position; isLeader: boolean }
  /** Begins a term. Whatever follows from an earlier one counts for nothing. */
  | { type: 'claim'; term: number }
  | { type: 'relay'; term: number; from: Position; reports: Report[] }
  /** The leader answers with its position. */
  | { type: 'ping'; sender: string; isLast: boolean };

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
    packed.details = { status, statusText, body };
  }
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
