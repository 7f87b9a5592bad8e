import type { Retention } from '../store/histories.js';
import type { ServerStream } from '../stream/event-stream.js';
import type { FanOut } from './fan-out.js';
import type { KnownDisconnects } from './known-disconnects.js';
import type { StoreAccess } from './stored-history.js';

/** How the streams of a face are treated. */
export interface Policy {
  /** Ends a stream so that its client reconnects. */
  interrupt(stream: ServerStream): void;
  /** Whether a live client that falls behind goes back to replaying. That is safe only where nothing is trimmed. */
  readonly rewindsSlowClients?: boolean;
  /** For histories that end: ends a stream with the ending that has this id. A gap is then the ending `lost`. */
  finish?(stream: ServerStream, name: string, endingId: string): void;
}

export interface Counters {
  replayed: number;
  gaps: number;
  slowClients: number;
}

/** What the topics and subscribers of one broker share. */
export interface Context extends StoreAccess {
  readonly retention: Pick<Retention, 'count' | 'bytes'>;
  readonly policy: Policy;
  readonly fanOut: FanOut;
  readonly counters: Counters;
  readonly disconnects: KnownDisconnects;
  /** The `order` of the last live message. */
  order: number;
}

/** With more bytes than this waiting for a client, it is sent no replay. */
export const MAX_BACKLOG = 64 * 1024;
