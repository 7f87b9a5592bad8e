import { byteLength } from '../../platform/bytes.js';
import { afterThisTurn } from '../../platform/waiting.js';
import { EventSourceError } from '../../protocol/error.js';
import { endingOf, tagOf, type Ending } from '../store/ids.js';
import { encodeProduced, iterate } from './events.js';
import type { Producer, ResumableSettings } from './options.js';
import { Recorder } from './recorder.js';
import type { Storage } from './storage.js';

/** About how many bytes a producer may make before other work gets a turn. */
const TURN_BYTES = 64 * 1024;

/**
 * Runs a producer for a stream that has been claimed. Resolves with its ending, without
 * waiting for a producer that ignores its signal. It never rejects.
 */
export function runProducer(
  storage: Storage,
  settings: ResumableSettings,
  key: string,
  startId: string,
  produce: Producer,
): Promise<Ending> {
  const controller = new AbortController();
  const { signal } = controller;

  return new Promise((resolve) => {
    const recorder = new Recorder(storage, key, startId, settings.leaseTimeout, {
      onFailure: (failure) => settings.report(failure, key),
      onEnd(ending) {
        if (ending !== 'done') controller.abort(new DOMException(`The stream is ${ending}.`, 'AbortError'));
        resolve(ending);
      },
    });
    record(produce, signal, recorder, settings).then(
      () => recorder.end('done'),
      (error) => {
        // After an abort, a throw is only how a producer stops.
        if (signal.aborted) return;
        recorder.end('failed');
        controller.abort(error);
        settings.report(error, key);
      },
    );
  });
}

/** Calls the app's `onEnd`, and waits for it. It never rejects. */
export async function announceEnd(
  storage: Storage,
  { onEnd, report }: ResumableSettings,
  key: string,
  startId: string,
  ending: Ending,
): Promise<void> {
  try {
    await onEnd?.(key, ending === 'lost' ? await confirmLoss(storage, key, startId) : ending);
  } catch (error) {
    report(error, key);
  }
}

/**
 * A producer that gave up on the store cannot know whether its last write arrived, or still will. Ending the
 * stream there settles it: the reply has the ending that readers get, and nothing can be added after that.
 */
async function confirmLoss(storage: Storage, key: string, startId: string): Promise<Ending> {
  const newestId = await storage
    .runForProducer((store) => store.append(key, startId, [], 'lost'))
    .catch(() => startId);
  return (tagOf(newestId) === tagOf(startId) && endingOf(newestId)) || 'lost';
}

async function record(
  produce: Producer,
  signal: AbortSignal,
  recorder: Recorder,
  settings: ResumableSettings,
): Promise<void> {
  const { maxBytes } = settings;
  const events = iterate(await produce(signal));
  const release = (): void => void new Promise((resolve) => resolve(events.return?.())).catch(() => {});
  if (signal.aborted) return release();
  signal.addEventListener('abort', release);

  for (let bytes = 0; !signal.aborted;) {
    const { done, value } = await events.next();
    if (done || signal.aborted) return;
    const text = encodeProduced(value, settings.stream.ending);
    if ((bytes += byteLength(text)) > maxBytes) {
      throw new EventSourceError('too-large', `The stream is longer than maxBytes (${maxBytes}).`);
    }
    const room = recorder.add(text);
    // A producer that never waits would otherwise keep the process from all else.
    if (room || bytes % TURN_BYTES < text.length) await Promise.all([room, new Promise<void>(afterThisTurn)]);
  }
}
