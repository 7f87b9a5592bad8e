import { encodeEvent } from '../../protocol/encoder.js';
import { Broker } from '../broker/broker.js';
import { endingOf, type Ending } from '../store/ids.js';
import type { ServerStream } from '../stream/event-stream.js';
import { encodeProduced } from './events.js';
import type { ResumableSettings } from './options.js';
import type { Storage } from './storage.js';

/** After any ending but `done`, a client should come back soon, to be told which it was. */
const SHORT_RETRY = 100;

/** The broker that sends resumable streams to their readers. */
export function createReaders({ backend, store }: Storage, settings: ResumableSettings): Broker {
  /** The id is in the block of the last event, so that a client has either both or neither. */
  function finish(stream: ServerStream, key: string, id: string): void {
    const ending = endingOf(id)!;
    const head = encodeEvent({ id, retry: ending === 'done' ? null : SHORT_RETRY });
    const last = ending === 'done' ? settings.stream.ending : lastEventOf(ending, key);
    stream.sendText(last ? head.slice(0, -1) + last : head);
    stream.end();
  }

  function lastEventOf(ending: Exclude<Ending, 'done'>, key: string): string {
    const { lastEvent, stream, report } = settings;
    try {
      const event = lastEvent?.(ending);
      return event ? encodeProduced(event, stream.ending) : '';
    } catch (error) {
      report(error, key);
      return '';
    }
  }

  return new Broker({
    backend,
    reader: store,
    retention: { count: Infinity, bytes: Infinity },
    leaseTimeout: settings.leaseTimeout,
    // A response that ended in good order could pass for a whole answer.
    policy: { interrupt: (stream) => stream.fail(), rewindsSlowClients: true, finish },
  });
}
