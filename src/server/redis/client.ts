import { sleep } from '../../platform/timer.js';
import { EventSourceError } from '../../protocol/error.js';

/** What `RedisStore` needs of a client from the `redis` package's `createClient()`. */
export interface RedisClient {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  duplicate(): RedisClient;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  destroy(): void;
  on(event: 'error' | 'end', listener: () => void): unknown;
  off(event: 'end', listener: () => void): unknown;
}

export const RETRY_DELAY = 100;
/** What Redis answers while it starts or fails over. Any other of its own errors is there to stay. */
const PASSING_REPLY = /^(LOADING|BUSY|MASTERDOWN|READONLY|TRYAGAIN)\b/;
const REPLY = /^[A-Z]{3,} /;

export function evaluate(script: string, keys: string[], ...values: (string | number)[]): string[] {
  return ['EVAL', script, String(keys.length), ...keys, ...values.map(String)];
}

/** For a command that must not run twice. */
export async function sendOnce<Reply>(client: RedisClient, command: string[]): Promise<Reply> {
  try {
    return (await client.sendCommand(command)) as Reply;
  } catch (cause) {
    throw redisError(cause as Error);
  }
}

/** For a command that may run twice. It waits for as long as the client tries to reach Redis. */
export async function sendUntilAnswered<Reply>(client: RedisClient, command: string[]): Promise<Reply> {
  for (;;) {
    try {
      // In the client's offline queue, a command would keep the app from closing it.
      if (client.isReady || !client.isOpen) return (await client.sendCommand(command)) as Reply;
    } catch (cause) {
      const { message } = cause as Error;
      if (!client.isOpen || (REPLY.test(message) && !PASSING_REPLY.test(message))) {
        throw redisError(cause as Error);
      }
    }
    await sleep(RETRY_DELAY);
  }
}

function redisError(cause: Error): EventSourceError {
  const reason = cause.message || cause.constructor.name;
  return REPLY.test(reason)
    ? new EventSourceError('request', `Redis refused the command: ${reason}`, { cause })
    : new EventSourceError(
        'network',
        `Redis did not answer, so the command may or may not have run: ${reason}`,
        { cause },
      );
}
