import { isCrossOrigin } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import { withoutHeaders } from '../protocol/headers.js';
import type { Exchange, HttpRequest, Receiver } from '../transport/transport.js';
import { FALLBACK_ID_PARAMETER, ID_HEADER, ID_HEADER_PATTERN } from '../protocol/last-event-id.js';
import type { Progress } from './request.js';
import type { Settings } from './settings.js';

/** A HEAD request that gets through only if a certain CORS refusal is what stopped the real one. */
interface Probe {
  request: HttpRequest;
  conclude(receiver: Receiver): void;
}

/**
 * Sends a request, and tells a CORS refusal from a dead network, which look alike to a script. It is
 * a refusal if there is no response, a probe is answered, and the request then fails again.
 */
export function sendWithCorsDiagnosis(
  request: HttpRequest,
  receiver: Receiver,
  settings: Settings,
  progress: Progress,
): Exchange {
  const { send } = settings.transport;
  // Without reconnection, nothing may be sent twice.
  if (request.method !== 'GET' || !settings.reconnect || !isCrossOrigin(request.url)) {
    return send(request, receiver);
  }

  const probes = probesFor(request, settings, progress);
  let current: Exchange;
  let isAborted = false;

  function sendRequest(onNoResponse: (error: EventSourceError) => void): void {
    let hasResponse = false;
    current = send(request, {
      onResponse(head) {
        hasResponse = true;
        receiver.onResponse(head);
      },
      onText: receiver.onText,
      onEnd: receiver.onEnd,
      onFailure(error, isFinal) {
        if (hasResponse || isFinal) receiver.onFailure(error, isFinal);
        else if (!isAborted) onNoResponse(error);
      },
    });
  }

  function sendNextProbe(failure: EventSourceError): void {
    const probe = probes.shift();
    if (!probe) return receiver.onFailure(failure);

    let isAnswered = false;
    current = send(probe.request, {
      onResponse() {
        isAnswered = true;
        current.abort();
        if (!isAborted) sendRequest(() => probe.conclude(receiver));
      },
      onText() {},
      onEnd() {},
      onFailure() {
        if (!isAnswered && !isAborted) sendNextProbe(failure);
      },
    });
  }

  sendRequest(sendNextProbe);
  return {
    pause: () => current.pause(),
    resume: () => current.resume(),
    abort() {
      isAborted = true;
      current.abort();
    },
  };
}

function probesFor(request: HttpRequest, settings: Settings, progress: Progress): Probe[] {
  const { url, headers, withCredentials } = request;
  const probes: Probe[] = [];

  if (headers[ID_HEADER]) {
    probes.push({
      request: { url, method: 'HEAD', headers: withoutHeaders(headers, ID_HEADER_PATTERN), withCredentials },
      conclude(receiver) {
        progress.idParameter = FALLBACK_ID_PARAMETER;
        const message =
          `CORS refused the ${ID_HEADER} header: add it to Access-Control-Allow-Headers. The id now goes in ` +
          `the ${FALLBACK_ID_PARAMETER} query parameter; a server that reads only the header loses the position.`;
        receiver.onFailure(new EventSourceError('cors', message));
      },
    });
  }

  if (!progress.hasOpened && settings.transport.name === 'fetch') {
    probes.push({
      request: { url, method: 'HEAD', headers: {}, withCredentials: false, opaque: true },
      conclude(receiver) {
        const message = 'CORS refused the response. Check Access-Control-Allow-Origin on the server.';
        // A gateway's 502 has no CORS headers either, so whoever retries statuses retries this.
        receiver.onFailure(new EventSourceError('cors', message), !settings.retryStatuses.length);
      },
    });
  }
  return probes;
}
