import type { Agent, AgentOptions, ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { failedEnvProxy, refusalIn } from './env-proxy.js';
import type { Hop } from './hop.js';
import { createRequest, createTunnelRequest } from './request.js';
import type { StatusAndHeaders } from './response-headers.js';
import { awaitSocket, drain } from './reuse.js';
import type { Route } from './route.js';
import { afterPoll } from './timers.js';

/** How long, in ms, a socket is quiet before TCP probes it. Gateways forget a quiet one after a minute or more. */
const KEEP_ALIVE_DELAY = 30_000;
const IDEMPOTENT_METHODS = /^(GET|HEAD|OPTIONS|PUT|DELETE)$/i;

/** The sockets that have had a response. Node's `reusedSocket` misses one that goes straight to a queued request. */
const usedSockets = new WeakSet<Socket>();

export interface HopListener {
  onResponse(hop: Hop, response: IncomingMessage): void;
  /** A refusal of CONNECT, or a 101: Node hands over the socket for these, and reads no body. */
  onBodilessResponse(hop: Hop, response: StatusAndHeaders): void;
  /** `proxyHost` names the proxy that the request went through. */
  onError(error: Error, proxyHost?: string): void;
  /** Node refused to make the request, after the constructor had returned. */
  onException(exception: unknown): void;
}

/** Sends one request, directly or through the proxy. */
export class HopSender {
  private readonly origin: string;
  /** Until the response: a long stream should not hold its request's body. */
  private hop: Hop | undefined;
  private request: ClientRequest | undefined;
  private response: IncomingMessage | undefined;
  private tunnel: ClientRequest | undefined;
  /** Until the request has its socket: the connection in which an agent may be opening a tunnel. */
  private agentSocket: Socket | undefined;
  private isSent = false;
  private isOver = false;

  constructor(
    hop: Hop,
    private readonly route: Route,
    private readonly listener: HopListener,
  ) {
    this.hop = hop;
    this.origin = hop.url.origin;
    if (!awaitSocket(this.origin, () => this.sendLater())) this.send();
  }

  /** Closes the socket, unless the response has ended and the agent has it back. */
  cancel(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.tunnel?.destroy();
    this.agentSocket?.destroy();
    this.request?.destroy();
  }

  /** Leaves a response that is about to end, and keeps its socket for another request. */
  release(): void {
    if (this.isOver || !this.response) return this.cancel();
    this.isOver = true;
    drain(this.origin, this.request!, this.response);
  }

  private sendLater(): void {
    try {
      if (!this.isOver) this.send();
    } catch (exception) {
      this.listener.onException(exception);
    }
  }

  private send(): void {
    const request = (this.request = createRequest(this.hop!, this.route, {
      openTunnel: this.openTunnel.bind(this),
      onAgentSocket: (socket) => (this.agentSocket = socket),
    }));
    this.isSent = false;
    request
      .on('socket', (socket) => {
        this.agentSocket = undefined;
        keepAlive(socket, this.route.agent);
      })
      .on('error', (error) => this.isCurrent(request) && this.handleError(error))
      .on('response', (response) => this.isCurrent(request) && this.handleResponse(response))
      .on('upgrade', (response, socket) => this.handleBodiless(response, socket));

    // The server may have closed a pooled socket just now. Learn that while nothing has been sent.
    if (request.reusedSocket) afterPoll(() => this.isCurrent(request) && this.write());
    else this.write();
  }

  private isCurrent(request: ClientRequest): boolean {
    return !this.isOver && request === this.request;
  }

  private write(): void {
    this.isSent = true;
    this.request!.end(this.hop!.body);
  }

  private resend(): void {
    this.request!.destroy();
    this.request = undefined;
    this.sendLater();
  }

  private handleError(error: NodeJS.ErrnoException): void {
    const { hop } = this;
    const refusal = hop && refusalIn(error);
    if (refusal) {
      this.cancel();
      return this.listener.onBodilessResponse(hop, refusal);
    }
    const wasStale = isOnUsedSocket(this.request!) && (error.code === 'ECONNRESET' || error.code === 'EPIPE');
    // A request that was sent may have been acted on, so only some may go again (RFC 9110, 9.2.2).
    if (hop && (!this.isSent || (wasStale && IDEMPOTENT_METHODS.test(hop.method)))) this.resend();
    else
      this.listener.onError(error, this.route.proxy?.host ?? (hop && failedEnvProxy(this.request!, hop.url)));
  }

  private handleResponse(response: IncomingMessage): void {
    // Some servers write a 408 as they close an idle socket, and it may cross our request on the wire.
    // A 408 says that no request was read, so any method may go again, as in Chromium.
    if (!this.isSent || (response.statusCode === 408 && isOnUsedSocket(this.request!))) return this.resend();
    if (this.request!.socket) usedSockets.add(this.request!.socket);
    const hop = this.hop!;
    this.hop = this.tunnel = undefined;
    this.response = response;
    this.request!.removeAllListeners('socket').removeAllListeners('response').removeAllListeners('upgrade');
    // An agent times its sockets, but a stream may be quiet for as long as it likes.
    response.socket?.setTimeout(0);
    this.listener.onResponse(hop, response);
  }

  private handleBodiless(response: IncomingMessage, socket: Socket): void {
    socket.destroy();
    this.listener.onBodilessResponse(this.hop!, response);
  }

  private openTunnel(onOpen: (socket: Socket) => void): void {
    this.tunnel = createTunnelRequest(this.hop!, this.route.proxy!, this.route.tls)
      .on('error', (error) => this.isOver || this.listener.onError(error, this.route.proxy!.host))
      .on('connect', (response, socket) => {
        if (response.statusCode! >= 300) this.handleBodiless(response, socket);
        else onOpen(socket);
      })
      .end();
  }
}

function isOnUsedSocket({ reusedSocket, socket }: ClientRequest): boolean {
  return reusedSocket || usedSockets.has(socket!);
}

/** Agents do this for some sockets only: not for those of TLS, and not on Node 18. */
function keepAlive(socket: Socket, agent?: Agent & { options?: AgentOptions }): void {
  // While it is on, some versions of Node ignore a new delay. A mock's socket may lack the method.
  socket.setKeepAlive?.(false);
  socket.setKeepAlive?.(true, agent?.options?.keepAliveMsecs ?? KEEP_ALIVE_DELAY);
}
