import type { IncomingMessage } from 'node:http';
import { setDefaultHeader, toResponseHeaders } from '../headers.js';
import type { NodeTransportFactory } from '../node-options.js';
import { networkError, requestError, type Exchange } from '../transport.js';
import { readBody } from './body.js';
import { ACCEPTED_ENCODINGS } from './decompress.js';
import { firstHop, type Hop } from './hop.js';
import { followRedirect, isRedirect } from './redirect.js';
import { resolveRoute } from './route.js';
import { sendHop } from './send.js';

export const createNodeTransport: NodeTransportFactory = (options) => {
  const route = resolveRoute(options);

  return (request, receiver) => {
    let cancel: (() => void) | undefined;
    let body: Exchange | undefined;
    let isAborted = false;

    function send(hop: Hop): void {
      if (isAborted) return;
      cancel = sendHop(hop, route, {
        onResponse: (response) => (isRedirect(response) ? redirect(hop, response) : accept(hop, response)),
        onBodilessResponse(response) {
          const end = (): void => receiver.onEnd();
          body = { pause() {}, resume: end, abort() {} };
          announce(hop, response);
        },
        onError(error) {
          // Once there is a response, it reports the failure itself, after the bytes that came first.
          if (!body) receiver.onFailure(networkError(describe(error), error));
        },
      });
    }

    function redirect(hop: Hop, response: IncomingMessage): void {
      cancel!();
      const next = followRedirect(hop, response.statusCode!, response.headers.location!);
      if (typeof next === 'string') return receiver.onFailure(networkError(next));
      try {
        send(next);
      } catch (exception) {
        giveUp(exception);
      }
    }

    function accept(hop: Hop, response: IncomingMessage): void {
      body = readBody(response, receiver);
      announce(hop, response);
    }

    function announce(hop: Hop, response: IncomingMessage): void {
      receiver.onResponse({
        status: response.statusCode!,
        statusText: response.statusMessage ?? '',
        headers: toResponseHeaders(response.headers),
        url: hop.url.href,
      });
    }

    function giveUp(exception: unknown): void {
      const { code } = Object(exception) as NodeJS.ErrnoException;
      receiver.onFailure(requestError(code ?? 'see its cause', exception), true);
    }

    setDefaultHeader(request.headers, 'Cache-Control', 'no-cache');
    setDefaultHeader(request.headers, 'Accept-Encoding', ACCEPTED_ENCODINGS);
    const hop = firstHop(request);
    if ('then' in hop) hop.then(send).catch(giveUp);
    else send(hop);

    return {
      pause: () => body?.pause(),
      resume: () => body?.resume(),
      abort() {
        isAborted = true;
        body?.abort();
        cancel?.();
      },
    };
  };
};

/** Socket and TLS errors name a host at most. One for several addresses has only a code. */
function describe({ message, code }: NodeJS.ErrnoException): string {
  if (!code || message.includes(code)) return message;
  return message ? `${message.trim()} (${code})` : code;
}
