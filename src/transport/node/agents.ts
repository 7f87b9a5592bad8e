import type http from 'node:http';
import type { Agent } from 'node:http';
import type https from 'node:https';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { nodeHttp, nodeHttps } from '../../platform/builtins.node.js';
import { afterPoll } from './timers.js';
import { withProperties } from './with-properties.js';

/** As Node's global agents have been since Node 19. The timeout only closes sockets that are not in use. */
const POOL = { keepAlive: true, timeout: 5000 };

/** What a request through `tunnelAgent()` adds to its options. */
export interface TunnelOptions {
  /** Stands for the proxy and its credentials. Only requests with the same key share a tunnel. */
  proxyKey?: string;
  /** Called if no tunnel is free. */
  openTunnel?(onOpen: (socket: Socket) => void): void;
}

const pools: Record<string, Agent> = {};
let tunnels: Agent | undefined;

export function clientFor({ protocol }: URL): typeof http | typeof https {
  return protocol === 'https:' ? nodeHttps() : nodeHttp();
}

/** An agent that connects to `server` itself, whatever proxy the environment names. */
export function directAgent(server: URL): Agent {
  return (pools[server.protocol] ??= new (clientFor(server).Agent)(POOL));
}

/**
 * None, which is the global agent: programs replace or configure that to set a proxy or a CA.
 * Node 18's keeps no sockets, so ours stands in for it as long as nobody has touched it.
 */
export function defaultAgent(server: URL): Agent | undefined {
  if (!process.versions.node.startsWith('18.')) return undefined;
  const { globalAgent, Agent } = clientFor(server);
  const isUntouched =
    globalAgent.constructor === Agent &&
    !isLimited(globalAgent) &&
    !Object.values(globalAgent).some((value) => typeof value === 'function') &&
    Object.keys((globalAgent as https.Agent).options).every((name) => name === 'noDelay' || name === 'path');
  return isUntouched ? directAgent(server) : undefined;
}

/**
 * Starts a request whose TLS options win over the agent's, though Node has it the other way round. The
 * agent reads its own as it takes the request, so it is without them for that moment. It would read them
 * again for a request that leaves its queue, so this one does not queue.
 */
export function overruling<Request>(agent: Agent, tls: ConnectionOptions, start: () => Request): Request {
  const own = Object.entries((agent as https.Agent).options ?? {});
  const kept = own.filter(([name, value]) => !isOverruled(name, value, tls));
  if (kept.length === own.length) return start();
  const options = Object.fromEntries(kept);
  return withProperties(agent, { options, maxSockets: Infinity, maxTotalSockets: Infinity }, start);
}

function isOverruled(name: string, value: unknown, tls: ConnectionOptions): boolean {
  // Beside a secure context, TLS ignores the options that one is made from.
  if (name === 'secureContext' && (tls.ca || tls.cert || tls.pfx || tls.crl)) return true;
  const wanted = tls[name as keyof ConnectionOptions];
  return wanted !== undefined && wanted !== value;
}

/** Whether requests may have to queue for the agent's sockets. */
export function isLimited({ maxSockets, maxTotalSockets }: Agent): boolean {
  return maxSockets < Infinity || maxTotalSockets < Infinity;
}

/** An agent that speaks TLS inside the tunnels that its requests open. */
export function tunnelAgent(): Agent {
  if (tunnels) return tunnels;
  const agent = new (nodeHttps().Agent)(POOL);
  const secure = agent.createConnection.bind(agent) as (options: ConnectionOptions) => Socket;
  const getName = (agent as unknown as { getName(options: object): string }).getName.bind(agent);
  return (tunnels = Object.assign(agent, {
    getName: (options: TunnelOptions) => `${getName(options)}:${options.proxyKey}`,
    createConnection(options: TunnelOptions, done: (error: unknown, socket?: Socket) => void): void {
      const { openTunnel } = options;
      // The agent keeps these options for as long as the socket, which outlives the request.
      delete options.openTunnel;
      openTunnel!((socket) => {
        try {
          holdHandshake(socket);
          done(null, secure({ ...options, socket }));
        } catch (exception) {
          socket.destroy();
          done(exception);
        }
      });
    },
  }));
}

/**
 * Node 24 fails a request whose socket has unread bytes as the request takes it, and a quick server's
 * half of the handshake counts. TLS waits for a socket that is connecting, so this one says it still is.
 */
function holdHandshake(socket: Socket): void {
  Object.assign(socket, { connecting: true });
  afterPoll(() => socket.destroyed || Object.assign(socket, { connecting: false }).emit('connect'));
}
