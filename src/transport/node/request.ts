import type { Agent, ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { nodeHttp, nodeNet } from '../../platform/builtins.node.js';
import { findHeader, setDefaultHeader, withoutHeaders } from '../../protocol/headers.js';
import {
  clientFor,
  defaultAgent,
  directAgent,
  overruling,
  tunnelAgent,
  type TunnelOptions,
} from './agents.js';
import { envProxyOf, isAddressedToProxy, watchConnection } from './env-proxy.js';
import { basicCredentials, type Hop } from './hop.js';
import type { Route } from './route.js';
import { anonymous, digest, isolated, withoutClientCertificate } from './tls.js';

/** Chromium's limit on a response's headers. Node's own is 16 KB. */
const MAX_HEADER_BYTES = 256 * 1024;
const PROXY_AUTHORIZATION = /^proxy-authorization$/i;

/** What a request needs of its sender, where it goes through a tunnel. */
export interface Tunnelling {
  /** For the `proxy` option. */
  openTunnel: TunnelOptions['openTunnel'];
  /** Gets the connection in which an agent may be opening a tunnel of its own. */
  onAgentSocket(socket: Socket): void;
}

/** Starts a hop's request by the way that `route` says. Nothing is sent before its `end()`. */
export function createRequest(
  hop: Hop,
  route: Route,
  { openTunnel, onAgentSocket }: Tunnelling,
): ClientRequest {
  const { url, method } = hop;
  const { proxy, agent } = route;
  const tls = tlsFor(hop, route);
  // Unlike `pathname + search`, this keeps a `?` with nothing after it.
  const path = url.href.slice(url.origin.length);
  let headers = { ...hop.headers };
  if (hop.login && !hop.omitsCredentials) setDefaultHeader(headers, 'Authorization', hop.login);

  if (!proxy) {
    if (hop.hasLeftOrigin) headers = withoutHeaders(headers, PROXY_AUTHORIZATION);
    return openWithAgent(
      url,
      isolated(tls),
      { method, path, headers },
      agent ?? defaultAgent(url),
      onAgentSocket,
    );
  }
  setDefaultHeader(headers, 'Host', url.host);
  if (url.protocol === 'http:') {
    return openToProxy(proxy, tls, headers, { method, path: url.href, agent: directAgent(proxy) });
  }

  const authorization = headers[findHeader(headers, 'Proxy-Authorization') ?? ''] ?? '';
  return open(url, isolated({ servername: servernameOf(url), ...tls }), {
    method,
    path,
    headers: withoutHeaders(headers, PROXY_AUTHORIZATION),
    agent: tunnelAgent(),
    proxyKey: digest(`${proxy.href} ${authorization}`),
    openTunnel,
  });
}

/** Starts the CONNECT that asks the proxy for a tunnel to a hop's server. */
export function createTunnelRequest(hop: Hop, proxy: URL, tls: ConnectionOptions): ClientRequest {
  const path = `${hop.url.hostname}:${portOf(hop.url)}`;
  const headers: Record<string, string> = { Host: path };
  for (const name of ['Proxy-Authorization', 'User-Agent']) {
    const own = findHeader(hop.headers, name);
    if (own) headers[name] = hop.headers[own]!;
  }
  return openToProxy(proxy, tls, headers, { method: 'CONNECT', path, agent: new (clientFor(proxy).Agent)() });
}

function tlsFor({ hasLeftOrigin, omitsCredentials }: Hop, { tls }: Route): ConnectionOptions {
  if (hasLeftOrigin) return anonymous(tls);
  return omitsCredentials ? withoutClientCertificate(tls) : tls;
}

function open(server: URL, tls: ConnectionOptions, options: RequestOptions & TunnelOptions): ClientRequest {
  const request = clientFor(server).request({
    maxHeaderSize: Math.max(MAX_HEADER_BYTES, nodeHttp().maxHeaderSize),
    ...(tls as RequestOptions),
    ...options,
    hostname: hostnameOf(server),
    port: portOf(server),
  });
  // Node would drop those after the first thousand. Their size is limit enough.
  request.maxHeadersCount = 0;
  return request;
}

/** With the caller's agent or, for none, the global one. Either may have TLS options and a proxy of its own. */
function openWithAgent(
  server: URL,
  tls: ConnectionOptions,
  options: RequestOptions,
  chosen: Agent | undefined,
  onAgentSocket: Tunnelling['onAgentSocket'],
): ClientRequest {
  const agent = chosen ?? clientFor(server).globalAgent;
  const hasEnvProxy = !!envProxyOf(agent, server.protocol);
  const start = (): ClientRequest => open(server, tls, { ...options, agent: chosen });

  if (server.protocol === 'http:') {
    const request = start();
    if (hasEnvProxy && !isAddressedToProxy(request)) request.removeHeader('Proxy-Authorization');
    return request;
  }
  const request = overruling(agent, tls, () =>
    hasEnvProxy ? watchConnection(agent, onAgentSocket, start) : start(),
  );
  // Only the server reads what goes through a tunnel. https-proxy-agent and its like have a `proxy`.
  if (hasEnvProxy || 'proxy' in agent) request.removeHeader('Proxy-Authorization');
  return request;
}

function openToProxy(
  proxy: URL,
  tls: ConnectionOptions,
  headers: Record<string, string>,
  options: RequestOptions,
): ClientRequest {
  const credentials = basicCredentials(proxy);
  if (credentials) setDefaultHeader(headers, 'Proxy-Authorization', credentials);
  // Node would take the name to verify from the Host header, which names the target.
  return open(proxy, isolated({ ...anonymous(tls), servername: servernameOf(proxy) }), {
    ...options,
    headers,
  });
}

/** A URL writes an IPv6 address in brackets; a socket takes it without. */
function hostnameOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

/** TLS sends no name for an IP address. */
function servernameOf(url: URL): string {
  return nodeNet().isIP(hostnameOf(url)) ? '' : url.hostname;
}

function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === 'https:' ? 443 : 80);
}
