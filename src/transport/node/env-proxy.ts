// From Node 22.21 and 24.5, an agent with the `proxyEnv` option goes through the proxy that it names, and
// NODE_USE_ENV_PROXY gives the global agents that option. This file makes up for that feature's faults.
import type { Agent, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { StatusAndHeaders } from './response-headers.js';
import { withProperties } from './with-properties.js';

type EnvAgent = Agent & {
  options?: { proxyEnv?: Record<string, string | undefined> };
  createConnection(...values: unknown[]): Socket;
};

/** The URL of the agent's proxy for this protocol. `NO_PROXY` may still exempt a server. */
export function envProxyOf(agent: Agent | undefined, protocol: string): string | undefined {
  const env = (agent as EnvAgent | undefined)?.options?.proxyEnv;
  const name = protocol.replace(':', '_proxy');
  return env?.[name] || env?.[name.toUpperCase()];
}

/** Whether an agent has addressed a plain request to a proxy, which takes a whole URL in place of a path. */
export function isAddressedToProxy(request: ClientRequest): boolean {
  return !request.path.startsWith('/');
}

/** The host of the agent's proxy, if a request that has just failed was in that proxy's hands. */
export function failedEnvProxy(request: ClientRequest, { protocol }: URL): string | undefined {
  const proxy = envProxyOf((request as { agent?: Agent }).agent, protocol);
  // A request gets a direct socket at once, and a tunnel only when the handshake in it is done.
  const isProxied = protocol === 'https:' ? !request.socket : isAddressedToProxy(request);
  return proxy && isProxied && URL.canParse(proxy) ? new URL(proxy).host : undefined;
}

/**
 * Tells `onSocket` of the connection that the agent opens for `start`'s request. Until TLS is up in a
 * tunnel, destroying the request leaves that connection open, and nothing else leads to it.
 */
export function watchConnection(
  agent: Agent,
  onSocket: (socket: Socket) => void,
  start: () => ClientRequest,
): ClientRequest {
  const connect = (agent as EnvAgent).createConnection.bind(agent) as EnvAgent['createConnection'];
  function createConnection(...values: unknown[]): Socket {
    const socket = connect(...values);
    onSocket(socket);
    return socket;
  }
  return withProperties(agent, { createConnection }, start);
}

/** The proxy's answer to CONNECT, if `error` is how the agent reports a refusal. It keeps no headers. */
export function refusalIn(error: NodeJS.ErrnoException): StatusAndHeaders | undefined {
  const { code, message, statusCode = 0 } = error as typeof error & { statusCode?: number };
  if (code !== 'ERR_PROXY_TUNNEL' || !(statusCode >= 300)) return undefined;
  const statusMessage = /: HTTP\/\S+ \d+ (.*)$/.exec(message)?.[1];
  return { statusCode, statusMessage, headers: {}, rawHeaders: [] };
}
