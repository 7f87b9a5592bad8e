import { encodeEvent } from '../../protocol/encoder.js';
import type { Entry } from '../store/store.js';

/** The text that a channel sends. */

export function eventBlock({ id, text }: Entry): string {
  return `id: ${id}\n${text}`;
}

export function positionBlock(id: string): string {
  return encodeEvent({ id });
}

/** It carries the position, so that a client which drops next resumes from there. A removed history has none. */
export function gapBlock(lastEventId: string, position: string, channel?: string): string {
  return encodeEvent({ type: 'channel.gap', id: position, data: { lastEventId, channel } });
}
