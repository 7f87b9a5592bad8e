import { toBytes } from '../../platform/bytes.js';
import { afterThisTurn } from '../../platform/waiting.js';
import { TextParser } from '../../protocol/parser.js';
import { limitsOf } from '../broker/limits.js';
import { PAGE_ENTRIES } from '../store/histories.js';
import { endingOf, idOf, NO_HISTORY, sequenceOf, tagOf } from '../store/ids.js';
import type { ResumableStreamState } from '../store/streams.js';
import type { Storage } from './storage.js';

/** What is stored of a resumable stream. */
export interface StoredStream {
  /** Unless this is `running`, no reader can get more events than these. */
  state: ResumableStreamState;
  /** The producer's events, as a client parses them. */
  events: { type: string; data: string }[];
}

/** Reads a stream as it stands now. It goes a page at a time, so that the store and this process serve others too. */
export async function readStream(storage: Storage, key: string): Promise<StoredStream | undefined> {
  const head = await storage.runForRequest((store) => store.open(key));
  if (head.newestId === NO_HISTORY) return undefined;
  const [tag, ending] = [tagOf(head.newestId)!, endingOf(head.newestId)];
  const count = sequenceOf(head.newestId) - (ending ? 1 : 0);

  const events: StoredStream['events'] = [];
  const parser = new TextParser({
    maxBufferSize: Infinity,
    onEvent: ({ type, data }) => events.push({ type, data }),
  });
  const { replayReads } = limitsOf(storage.backend);
  for (let sequence = 0; sequence < count;) {
    const { newestId, entries } = await storage.runForRequest((store) =>
      replayReads.run(() => store.read(key, sequence, Math.min(PAGE_ENTRIES, count - sequence))),
    );
    // It was deleted, or it expired, between two pages.
    if (tagOf(newestId) !== tag) return undefined;
    // The store lacks the next event. A reader ends as `lost` here too.
    if (entries[0]?.previousId !== idOf(sequence, tag)) return { state: 'lost', events };
    parser.feed(asReceived(entries.map(({ text }) => text).join('')));
    sequence += entries.length;
    await new Promise<void>(afterThisTurn);
  }
  return { state: ending ?? 'running', events };
}

/** A client gets UTF-8, in which half of a surrogate pair has become U+FFFD. */
function asReceived(text: string): string {
  return new TextDecoder().decode(toBytes(text));
}
