import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { findHeader, setDefaultHeader, withoutHeaders } from '../headers.js';
import { basicCredentials, type Hop } from './hop.js';
import { anonymous, type Route } from './route.js';

export interface HopListener {
  onResponse(response: IncomingMessage): void;
  /** A refusal of CONNECT, or a 101: Node hands over the socket for these, and reads no body. */
  onBodilessResponse(response: IncomingMessage): void;
  onError(error: Error): void;
}

/** Sends one request, directly or through the proxy. Gives the function that cancels it. */
export function sendHop(hop: Hop, route: Route, listener: HopListener): () => void {
  const { url, method } = hop;
  const { proxy, agent } = route;
  const tls = hop.hasLeftOrigin ? anonymous(route.tls) : route.tls;
  const path = url.pathname + url.search;
  const owned: (ClientRequest | Socket)[] = [];
  let isCancelled = false;

  function onError(error: Error): void {
    if (!isCancelled) listener.onError(error);
  }

  function open(server: URL, options: RequestOptions): ClientRequest {
    const client = server.protocol === 'https:' ? https : http;
    const request = client.request({ ...options, hostname: hostnameOf(server), port: portOf(server) });
    owned.push(request);
    return request.on('error', onError);
  }

  function exchange(server: URL, options: RequestOptions): void {
    const request = open(server, { ...options, method });
    request.on('response', (response) => {
      // The default agent would keep the socket after the stream, and time it while it is quiet.
      if (!agent) request.shouldKeepAlive = false;
      response.socket?.setTimeout(0);
      listener.onResponse(response);
    });
    request.on('upgrade', (response, socket) => {
      socket.destroy();
      listener.onBodilessResponse(response);
    });
    request.end(hop.body);
  }

  function tunnel(through: URL): void {
    const authority = `${url.hostname}:${portOf(url)}`;
    const headers: Record<string, string> = { Host: authority };
    const own = findHeader(hop.headers, 'Proxy-Authorization');
    if (own) headers[own] = hop.headers[own]!;

    open(through, { ...toProxy(through, headers), method: 'CONNECT', path: authority, agent: false })
      .on('connect', (response: IncomingMessage, socket: Socket) => {
        owned.push(socket.on('error', onError));
        if (response.statusCode! >= 300) return listener.onBodilessResponse(response);
        try {
          exchangeOver(socket);
        } catch (exception) {
          onError(exception as Error);
        }
      })
      .end();
  }

  function exchangeOver(socket: Socket): void {
    const host = hostnameOf(url);
    const secure = connectTls({ servername: isIP(host) ? undefined : host, ...tls, host, socket });
    owned.push(secure.on('error', onError));
    const headers = withoutHeaders(hop.headers, /^proxy-authorization$/i);
    setDefaultHeader(headers, 'Host', url.host);
    exchange(url, { path, headers, createConnection: () => secure });
  }

  function toProxy(through: URL, headers: Record<string, string>): RequestOptions {
    const credentials = basicCredentials(through);
    if (credentials) setDefaultHeader(headers, 'Proxy-Authorization', credentials);
    // Node would take the name to verify from the Host header, which names the target.
    const host = hostnameOf(through);
    return { ...anonymous(tls), servername: isIP(host) ? '' : host, headers } as RequestOptions;
  }

  if (!proxy) {
    exchange(url, { ...(tls as RequestOptions), path, headers: hop.headers, agent });
  } else if (url.protocol === 'https:') {
    tunnel(proxy);
  } else {
    const headers = { ...hop.headers };
    setDefaultHeader(headers, 'Host', url.host);
    exchange(proxy, { ...toProxy(proxy, headers), path: url.href });
  }

  return () => {
    isCancelled = true;
    for (const resource of owned) resource.destroy();
  };
}

/** A URL writes an IPv6 address in brackets; a socket takes it without. */
function hostnameOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === 'https:' ? 443 : 80);
}
