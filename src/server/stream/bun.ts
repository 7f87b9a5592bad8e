import { scope } from '../../platform/scope.js';

export const isBun = 'Bun' in scope;

/** By default `Bun.serve` closes a connection that has been quiet for 8 to 12 s. */
export const BUN_HEARTBEAT = 5000;

export interface BunSocket {
  remoteAddress?: string;
  server?: { address?(): { port?: number } | null };
}

/**
 * Once a request's body has been read, `node:http` in Bun 1.3 emits no event when the client leaves. The only
 * sign is that the socket loses its remote address. A Unix socket never has one, and its server has no port.
 */
export function hasSilentlyClosed(socket: BunSocket | undefined): boolean {
  return isBun && !socket?.remoteAddress && !!socket?.server?.address?.()?.port;
}
