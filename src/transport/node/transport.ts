import type { IncomingMessage } from 'node:http';
import type { NodeTransportFactory } from '../node-options.js';
import { networkError, requestError, type Exchange, type HttpRequest, type Receiver } from '../transport.js';
import { Body } from './body.js';
import { connectionError } from './failure.js';
import { firstHop, type Hop } from './hop.js';
import { followRedirect, isRedirect } from './redirect.js';
import { headersOf, valuesOf, type StatusAndHeaders } from './response-headers.js';
import { resolveRoute, type Route } from './route.js';
import { HopSender, type HopListener } from './send.js';

export const createNodeTransport: NodeTransportFactory = (options) => {
  const route = resolveRoute(options);
  return (request, receiver) => new NodeExchange(request, route, receiver);
};

/** One request, through its redirects, and the response's body. */
class NodeExchange implements Exchange, HopListener {
  private readonly redirectMode: HttpRequest['redirect'];
  private sender: HopSender | undefined;
  private body: Exchange | undefined;
  private isAborted = false;

  constructor(
    request: HttpRequest,
    private readonly route: Route,
    private readonly receiver: Receiver,
  ) {
    this.redirectMode = request.redirect;
    const hop = firstHop(request);
    if ('then' in hop)
      hop.then((ready) => this.send(ready)).catch((exception) => this.onException(exception));
    else this.send(hop);
  }

  pause(): void {
    this.body?.pause();
  }

  resume(): void {
    this.body?.resume();
  }

  abort(isComplete?: boolean): void {
    this.isAborted = true;
    this.body?.abort();
    if (isComplete) this.sender?.release();
    else this.sender?.cancel();
  }

  onResponse(hop: Hop, response: IncomingMessage): void {
    const status = response.statusCode!;
    if (isRedirect(status) && this.redirectMode !== 'manual') {
      if (this.redirectMode === 'error') {
        return this.receiver.onFailure(networkError(`a ${status} redirect, and redirect is 'error'`), true);
      }
      const locations = valuesOf(response, 'location').filter(Boolean);
      if (locations.length) return this.follow(followRedirect(hop, status, locations));
    }
    this.accept(hop, response, new Body(response, this.receiver));
  }

  onBodilessResponse(hop: Hop, response: StatusAndHeaders): void {
    this.accept(hop, response, { pause() {}, resume: () => this.receiver.onEnd(), abort() {} });
  }

  onError(error: Error, proxyHost?: string): void {
    // Once there is a body, it reports the failure itself, after the bytes that came first.
    if (this.body instanceof Body) this.body.noteSocketError(error);
    else if (!this.body) this.receiver.onFailure(connectionError(error, proxyHost));
  }

  onException(exception: unknown): void {
    const { code } = Object(exception) as NodeJS.ErrnoException;
    this.receiver.onFailure(requestError(code ?? 'see its cause', exception), true);
  }

  private send(hop: Hop): void {
    if (!this.isAborted) this.sender = new HopSender(hop, this.route, this);
  }

  private follow(next: Hop | string): void {
    if (typeof next === 'string') return this.receiver.onFailure(networkError(next));
    this.sender!.release();
    try {
      this.send(next);
    } catch (exception) {
      this.onException(exception);
    }
  }

  private accept(hop: Hop, response: StatusAndHeaders, body: Exchange): void {
    this.body = body;
    this.receiver.onResponse({
      status: response.statusCode!,
      statusText: response.statusMessage ?? '',
      headers: headersOf(response),
      url: hop.url.href,
    });
  }
}
