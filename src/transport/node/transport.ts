import type { IncomingMessage } from 'node:http';
import { setDefaultHeader, toResponseHeaders } from '../../protocol/headers.js';
import type { NodeTransportFactory } from '../node-options.js';
import { networkError, requestError, type Exchange, type HttpRequest, type Receiver } from '../transport.js';
import { Body } from './body.js';
import { ACCEPTED_ENCODINGS } from './decompress.js';
import { firstHop, type Hop } from './hop.js';
import { followRedirect, isRedirect } from './redirect.js';
import { resolveRoute, type Route } from './route.js';
import { HopSender, type HopListener } from './send.js';

export const createNodeTransport: NodeTransportFactory = (options) => {
  const route = resolveRoute(options);
  return (request, receiver) => new NodeExchange(request, route, receiver);
};

/** One request, through its redirects, and the response's body. */
class NodeExchange implements Exchange, HopListener {
  private sender: HopSender | undefined;
  private body: Exchange | undefined;
  private isAborted = false;

  constructor(
    request: HttpRequest,
    private readonly route: Route,
    private readonly receiver: Receiver,
  ) {
    setDefaultHeader(request.headers, 'Cache-Control', 'no-cache');
    setDefaultHeader(request.headers, 'Accept-Encoding', ACCEPTED_ENCODINGS);
    const hop = firstHop(request);
    if ('then' in hop) hop.then((ready) => this.send(ready)).catch((exception) => this.giveUp(exception));
    else this.send(hop);
  }

  pause(): void {
    this.body?.pause();
  }

  resume(): void {
    this.body?.resume();
  }

  abort(): void {
    this.isAborted = true;
    this.body?.abort();
    this.sender?.cancel();
  }

  onResponse(hop: Hop, response: IncomingMessage): void {
    if (isRedirect(response)) return this.redirect(hop, response);
    this.accept(hop, response, new Body(response, this.receiver));
  }

  onBodilessResponse(hop: Hop, response: IncomingMessage): void {
    this.accept(hop, response, { pause() {}, resume: () => this.receiver.onEnd(), abort() {} });
  }

  onError(error: Error): void {
    // Once there is a body, it reports the failure itself, after the bytes that came first.
    if (this.body instanceof Body) this.body.noteSocketError(error);
    else if (!this.body) this.receiver.onFailure(networkError(describe(error), error));
  }

  private send(hop: Hop): void {
    if (!this.isAborted) this.sender = new HopSender(hop, this.route, this);
  }

  private redirect(hop: Hop, response: IncomingMessage): void {
    this.sender!.cancel();
    const next = followRedirect(hop, response.statusCode!, response.headers.location!);
    if (typeof next === 'string') return this.receiver.onFailure(networkError(next));
    try {
      this.send(next);
    } catch (exception) {
      this.giveUp(exception);
    }
  }

  private accept(hop: Hop, response: IncomingMessage, body: Exchange): void {
    this.body = body;
    this.receiver.onResponse({
      status: response.statusCode!,
      statusText: response.statusMessage ?? '',
      headers: toResponseHeaders(response.headers),
      url: hop.url.href,
    });
  }

  private giveUp(exception: unknown): void {
    const { code } = Object(exception) as NodeJS.ErrnoException;
    this.receiver.onFailure(requestError(code ?? 'see its cause', exception), true);
  }
}

/** Socket and TLS errors name a host at most. One for several addresses has only a code. */
function describe({ message, code }: NodeJS.ErrnoException): string {
  if (!code || message.includes(code)) return message;
  return message ? `${message.trim()} (${code})` : code;
}
