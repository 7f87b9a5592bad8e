import { optionalGlobal, scope } from '../platform/scope.js';
import { startTimer, type Timer } from '../platform/timer.js';
import { isCrossOrigin, originOf, withQueryParameter } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import { withoutHeaders } from '../protocol/headers.js';
import { FALLBACK_ID_PARAMETER, ID_HEADER, ID_HEADER_PATTERN } from '../protocol/last-event-id.js';
import {
  requestError,
  type Exchange,
  type HttpRequest,
  type Receiver,
  type ResponseHead,
} from '../transport/transport.js';
import { watchPage } from './page.js';
import { bareUrl, type EarlierAttempts } from './request.js';
import type { Settings } from './settings.js';

/** How often a request must fail beside a probe that is answered before CORS gets the blame. */
const ROUNDS = 3;
/** The ms between two of those tries, so that one bad instant cannot fail them all. */
const MOMENT = 150;
/** How long, in ms, a try may wait for the connection that the probe holds. A browser has only six. */
const HOLD = 1000;

const ALLOW_THE_HEADER = `add ${ID_HEADER} to Access-Control-Allow-Headers`;

/** Chromium 56 silently drops a script's headers at a redirect to another origin. 64 is known to keep them. */
const DROPS_HEADERS = /Chrome\/([1-5]\d|6[0-3])\./;

export interface CorsReceiver extends Receiver {
  /** The id goes in the query for this once, and the response follows. */
  onIdInQuery(error: EventSourceError): void;
}

/**
 * Sends a request from a page. To a script, a CORS refusal looks like a dead network, so when there is
 * no response it sends a probe that the suspected refusal would not stop. Probes are GETs: an ordinary
 * route runs its handler for a HEAD too, and never answers it.
 */
export function sendWithCorsDiagnosis(
  request: HttpRequest,
  receiver: CorsReceiver,
  settings: Settings,
  earlier: EarlierAttempts,
): Exchange {
  const isResume = !!request.headers[ID_HEADER];
  // Without reconnection nothing may be sent twice, and only a GET is safe to send again unasked.
  const mayRepeat = request.method === 'GET' && settings.reconnect;
  let current: Exchange;
  let heldProbe: Exchange | undefined;
  let timer: Timer;
  let failure: EventSourceError;
  let rounds = 0;
  let isForbidden = false;

  function send(sent: HttpRequest, onResponse: Receiver['onResponse'], onNoResponse: () => void): void {
    let hasResponse = false;
    current = settings.transport.send(sent, {
      onResponse(head) {
        hasResponse = true;
        onResponse(head);
      },
      onText: receiver.onText,
      onEnd: receiver.onEnd,
      onFailure(error, isFinal) {
        if (hasResponse || isFinal) return receiver.onFailure(error, isFinal);
        failure = error;
        // The page hears that its policy has forbidden a request just after that request fails.
        if (optionalGlobal('SecurityPolicyViolationEvent'))
          after(0, () => (isForbidden ? refuse() : onNoResponse()));
        else onNoResponse();
      },
    });
  }

  function after(delay: number, step: () => void): void {
    clearTimeout(timer);
    timer = startTimer(step, delay);
  }

  function releaseProbe(): void {
    clearTimeout(timer);
    heldProbe?.abort();
    heldProbe = undefined;
  }

  function accept(head: ResponseHead): void {
    releaseProbe();
    earlier.isCrossOrigin = isCrossOrigin(head.url);
    receiver.onResponse(head);
  }

  /** Where a redirect has lost the id, the request goes again, straight to where that led. */
  function acceptOrFollow(head: ResponseHead): void {
    const mayHaveLostId =
      isResume && hasMoved(head, request.url) && DROPS_HEADERS.test(scope.navigator?.userAgent);
    if (!mayHaveLostId || !mayRepeat) return accept(head);
    current.abort();
    // The other origin has seen none of the caller's headers, and may refuse them.
    const headers = withoutHeaders(request.headers, /^(?!accept$|last-event-id$)/i);
    request = { ...request, url: head.url, headers, isCrossOrigin: true };
    send(request, accept, diagnose);
  }

  function refuse(): void {
    receiver.onFailure(requestError("the page's connect-src forbids it"), true);
  }

  function giveUp(): void {
    // Until there has been a response, a redirect to another origin may be what is wrong.
    earlier.isCrossOrigin ??= true;
    receiver.onFailure(failure);
  }

  function diagnose(): void {
    if (!request.isCrossOrigin) return giveUp();
    if (mayRepeat) {
      return isResume ? probeByQuery(request.url, ID_HEADER_PATTERN) : probeWithoutCors();
    }
    if (isResume) {
      failure.message += ` If the server is up, ${ALLOW_THE_HEADER}, or set lastEventIdQueryParameterName.`;
    }
    giveUp();
  }

  /** An id that a script puts in the header needs a preflight, and one in the query does not. */
  function probeByQuery(url: string, droppedHeaders: RegExp): void {
    const probe: HttpRequest = {
      ...request,
      url: withQueryParameter(url, FALLBACK_ID_PARAMETER, earlier.lastEventId!),
      headers: withoutHeaders(request.headers, droppedHeaders),
    };

    function onAnswer(head: ResponseHead): void {
      if (head.status >= 500) return giveUp();
      if (url === request.url && hasMoved(head, url) && head.url.indexOf(FALLBACK_ID_PARAMETER + '=') < 0) {
        // The redirect has dropped the query, so the id must go to where it leads.
        current.abort();
        return probeByQuery(head.url, /^(last-event-id|authorization)$/i);
      }
      heldProbe = current;
      tryHeader(head, ROUNDS);
    }

    function tryHeader(answer: ResponseHead, triesLeft: number): void {
      if (!triesLeft) return goOnByQuery(answer);
      after(MOMENT, () => {
        after(HOLD, releaseProbe);
        send(request, accept, () => tryHeader(answer, triesLeft - 1));
      });
    }

    function goOnByQuery(answer: ResponseHead): void {
      const message =
        `CORS blocked a header: ${ALLOW_THE_HEADER}. The id went in the ${FALLBACK_ID_PARAMETER} ` +
        'query parameter instead; a server that reads only the header loses the position.';
      receiver.onIdInQuery(new EventSourceError('cors', message));
      if (!heldProbe) return send(probe, accept, giveUp);
      current = heldProbe;
      heldProbe = undefined;
      accept(answer);
    }

    send(probe, onAnswer, probeWithoutCors);
  }

  /** Asks only whether the server answers, which only fetch can. */
  function probeWithoutCors(): void {
    const { redirect, fetchOptions } = request;
    // These options have ways of their own to fail a request.
    const isStrict = redirect !== 'follow' || fetchOptions.mode !== 'cors';
    if (earlier.hasOpened || isStrict || settings.transport.name !== 'fetch') return giveUp();
    if (rounds++ === ROUNDS) {
      const message = 'CORS blocked the response. Check Access-Control-Allow-Origin on the server.';
      return receiver.onFailure(new EventSourceError('cors', message));
    }
    send(
      { ...request, headers: {}, credentials: 'omit', fetchOptions: { ...fetchOptions, mode: 'no-cors' } },
      () => {
        current.abort();
        after(MOMENT, () => send(request, accept, diagnose));
      },
      giveUp,
    );
  }

  send(request, acceptOrFollow, diagnose);
  const stopWatching = watchPage({
    securitypolicyviolation: (violation) => (isForbidden ||= forbids(violation, request.url)),
  });
  return {
    pause: () => current.pause(),
    resume: () => current.resume(),
    abort(isComplete) {
      stopWatching?.();
      releaseProbe();
      current.abort(isComplete);
    },
  };
}

/** Whether the response to a request for `url` has come from another origin. */
function hasMoved(head: ResponseHead, url: string): boolean {
  return !!head.url && originOf(head.url) !== originOf(url);
}

/** Whether a violation may be that of a request for `url`. It counts only if that request fails too. */
function forbids(violation: SecurityPolicyViolationEvent, url: string): boolean {
  const blocked = bareUrl(violation.blockedURI);
  return (
    violation.effectiveDirective === 'connect-src' &&
    violation.disposition !== 'report' &&
    // The browser may cut the URL down to its origin.
    (blocked === bareUrl(url) || blocked === originOf(url))
  );
}
