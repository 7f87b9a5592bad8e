import type { EventSourceError } from '../../protocol/error.js';
import { networkError } from '../transport.js';

/** To the last `@`, since an agent may quote a URL as it was written, with anything in its password. */
const USER_INFO = /:\/\/.*@/s;

/** The error for a request that got no response. `proxyHost` names the proxy that it went through. */
export function connectionError(cause: NodeJS.ErrnoException, proxyHost?: string): EventSourceError {
  removePassword(cause);
  const route = proxyHost ? `, through the proxy ${proxyHost}` : '';
  return networkError(describe(cause) + route, cause);
}

/** An agent may quote its proxy's URL, as Node's own does. Logs print an error's cause, so that changes too. */
function removePassword(error: Error): void {
  const { message, stack } = error;
  if (!USER_INFO.test(message)) return;
  const safe = message.replace(USER_INFO, '://');
  Object.defineProperties(error, {
    message: { value: safe, configurable: true, writable: true },
    stack: { value: stack?.split(message).join(safe), configurable: true, writable: true },
  });
}

/** An error for several addresses has only a code. */
function describe({ message, code }: NodeJS.ErrnoException): string {
  if (!code || message.includes(code)) return message;
  return message ? `${message.trim()} (${code})` : code;
}
