import { startTimer, type Timer } from '../../platform/timer.js';
import { within } from '../../platform/waiting.js';
import { closeGracefully } from '../broker/shutdown.js';
import { REQUEST_DEADLINE } from '../store/retry.js';
import type { ServerStream } from '../stream/event-stream.js';
import { hasNames, tooSlow, type Ask } from './verdict.js';
import type { ServeSettings } from './serve-options.js';

/**
 * Asks again from time to time, and ends the stream as at a disconnect if the answer differs or fails. Its timers
 * carry the async context of the request that calls it.
 */
export function keepChecking(
  stream: ServerStream,
  names: string[],
  ask: Ask,
  { recheck, report }: ServeSettings,
): void {
  if (!recheck) return;
  // Only the first wait is random. That spreads the streams that joined together, and they stay spread.
  let timer: Timer = startTimer(check, recheck * (1 - 0.9 * Math.random()));
  void stream.over.then(() => clearTimeout(timer));

  async function check(): Promise<void> {
    if (stream.closed) return;
    const nextAt = performance.now() + recheck;
    const answer = await within(ask(), REQUEST_DEADLINE, tooSlow).catch(report);
    if (stream.closed) return;
    if (answer && hasNames(answer, names)) timer = startTimer(check, Math.max(nextAt - performance.now(), 0));
    else await closeGracefully([{ stream }], () => stream.end());
  }
}
