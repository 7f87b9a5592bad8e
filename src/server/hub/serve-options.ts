import { readAmount } from '../../options/validate.js';
import { readStart, type SubscribeOptions } from '../broker/start.js';
import { callSafely, logError } from '../callbacks.js';
import { resolveStreamSettings, type EventStreamOptions, type StreamSettings } from '../stream/options.js';

/** The options of a hub's `serve` and `respond`: those of a stream, those of `subscribe`, and these. */
export interface ServeOptions extends EventStreamOptions, SubscribeOptions {
  /** The most ms between two calls of `authorize` while the stream is open. Default 60000; 0 is never. */
  recheck?: number | null;
  /** Gets the cause when a request cannot be authorized or subscribed. Default `console.error`. */
  onError?: ((error: unknown) => unknown) | null;
}

export interface ServeSettings {
  stream: StreamSettings;
  start: SubscribeOptions;
  recheck: number;
  /** Never throws. */
  report(error: unknown): void;
}

export function resolveServeSettings(options: ServeOptions | null | undefined): ServeSettings {
  const stream = resolveStreamSettings(options);
  readStart(options);
  return {
    stream,
    start: { after: options?.after, last: options?.last },
    recheck: readAmount(options ?? {}, 'recheck') ?? 60000,
    report: (error) => callSafely(() => (stream.onError ?? logError)(error)),
  };
}
