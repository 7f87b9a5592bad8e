import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { findHeader, setDefaultHeader, withoutHeaders } from '../../protocol/headers.js';
import { basicCredentials, type Hop } from './hop.js';
import { anonymous, type Route } from './route.js';

export interface HopListener {
  onResponse(hop: Hop, response: IncomingMessage): void;
  /** A refusal of CONNECT, or a 101: Node hands over the socket for these, and reads no body. */
  onBodilessResponse(hop: Hop, response: IncomingMessage): void;
  onError(error: Error): void;
}

/** Sends one request, directly or through the proxy. */
export class HopSender {
  private owned: (ClientRequest | Socket)[] = [];
  private isCancelled = false;

  constructor(
    hop: Hop,
    private readonly route: Route,
    private readonly listener: HopListener,
  ) {
    const { url } = hop;
    const { proxy, agent } = route;
    const tls = hop.hasLeftOrigin ? anonymous(route.tls) : route.tls;
    if (!proxy) {
      this.exchange(hop, url, { ...(tls as RequestOptions), path: pathOf(url), headers: hop.headers, agent });
    } else if (url.protocol === 'https:') {
      this.tunnel(hop, proxy, tls);
    } else {
      const headers = { ...hop.headers };
      setDefaultHeader(headers, 'Host', url.host);
      this.exchange(hop, proxy, { ...toProxy(proxy, headers, tls), path: url.href });
    }
  }

  cancel(): void {
    this.isCancelled = true;
    for (const resource of this.owned) resource.destroy();
  }

  private readonly onError = (error: Error): void => {
    if (!this.isCancelled) this.listener.onError(error);
  };

  private own<Resource extends ClientRequest | Socket>(resource: Resource): Resource {
    this.owned = this.owned.concat(resource);
    (resource as Socket).on('error', this.onError);
    return resource;
  }

  private open(server: URL, options: RequestOptions): ClientRequest {
    const client = server.protocol === 'https:' ? https : http;
    return this.own(client.request({ ...options, hostname: hostnameOf(server), port: portOf(server) }));
  }

  private exchange(hop: Hop, server: URL, options: RequestOptions): void {
    const request = this.open(server, { ...options, method: hop.method });
    request.once('response', (response) => {
      // Nothing then holds the hop, for as long as the stream lasts.
      request.removeAllListeners('upgrade');
      // The default agent would keep the socket after the stream, and time it while it is quiet.
      if (!this.route.agent) request.shouldKeepAlive = false;
      response.socket?.setTimeout(0);
      this.listener.onResponse(hop, response);
    });
    request.on('upgrade', (response, socket) => {
      socket.destroy();
      this.listener.onBodilessResponse(hop, response);
    });
    request.end(hop.body);
  }

  private tunnel(hop: Hop, proxy: URL, tls: ConnectionOptions): void {
    const authority = `${hop.url.hostname}:${portOf(hop.url)}`;
    const headers: Record<string, string> = { Host: authority };
    const own = findHeader(hop.headers, 'Proxy-Authorization');
    if (own) headers[own] = hop.headers[own]!;

    this.open(proxy, { ...toProxy(proxy, headers, tls), method: 'CONNECT', path: authority, agent: false })
      .on('connect', (response: IncomingMessage, socket: Socket) => {
        this.own(socket);
        if (response.statusCode! >= 300) return this.listener.onBodilessResponse(hop, response);
        try {
          this.exchangeOver(hop, socket, tls);
        } catch (exception) {
          this.onError(exception as Error);
        }
      })
      .end();
  }

  private exchangeOver(hop: Hop, socket: Socket, tls: ConnectionOptions): void {
    const { url } = hop;
    const host = hostnameOf(url);
    const secure = this.own(connectTls({ servername: isIP(host) ? undefined : host, ...tls, host, socket }));
    const headers = withoutHeaders(hop.headers, /^proxy-authorization$/i);
    setDefaultHeader(headers, 'Host', url.host);
    this.exchange(hop, url, { path: pathOf(url), headers, createConnection: () => secure });
  }
}

function toProxy(proxy: URL, headers: Record<string, string>, tls: ConnectionOptions): RequestOptions {
  const credentials = basicCredentials(proxy);
  if (credentials) setDefaultHeader(headers, 'Proxy-Authorization', credentials);
  // Node would take the name to verify from the Host header, which names the target.
  const host = hostnameOf(proxy);
  return { ...anonymous(tls), servername: isIP(host) ? '' : host, headers } as RequestOptions;
}

function pathOf(url: URL): string {
  return url.pathname + url.search;
}

/** A URL writes an IPv6 address in brackets; a socket takes it without. */
function hostnameOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === 'https:' ? 443 : 80);
}
