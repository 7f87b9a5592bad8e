import { endingOf, idOf, NO_HISTORY, sequenceOf, tagOf } from '../store/ids.js';

/** A response that is no stream. */
interface PlainAnswer {
  status: number;
  json?: object;
}

/** A plain answer, or a stream that goes on after an id. */
export type Answer = PlainAnswer | { afterId: string };

const gone = (state: string): PlainAnswer => ({ status: 410, json: { state } });

/** What a client that holds `lastEventId` gets from the stream whose newest id is `newestId`. */
export function answerFor(lastEventId: string, newestId: string): Answer {
  if (!lastEventId) {
    return newestId === NO_HISTORY
      ? { status: 404, json: { error: 'There is no stream with this key.' } }
      : { afterId: idOf(0, tagOf(newestId)!) };
  }
  const tag = tagOf(lastEventId);
  if (!tag || /^0\d/.test(lastEventId)) return gone('expired');
  // A client that was told of a loss hears the same here, though the store may have lost all trace of it.
  if (endingOf(lastEventId) === 'lost') return gone('lost');
  if (tag !== tagOf(newestId)) return gone('expired');

  const ending = endingOf(newestId);
  if (ending && lastEventId === newestId) return ending === 'done' ? { status: 204 } : gone(ending);

  const lastEvent = sequenceOf(newestId) - (ending ? 1 : 0);
  if (!endingOf(lastEventId) && sequenceOf(lastEventId) <= lastEvent) return { afterId: lastEventId };
  // The client has had more than the store holds, or has made its id up.
  return gone(ending === 'lost' ? 'lost' : 'expired');
}
