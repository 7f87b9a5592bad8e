import { scope, works } from '../platform/scope.js';
import { isCrossOrigin, isWebUrl } from '../platform/url.js';
import { setDefaultHeader, toResponseHeaders } from '../protocol/headers.js';
import {
  networkError,
  type Exchange,
  type HttpRequest,
  type Receiver,
  type ResponseHead,
  type Transport,
} from './transport.js';

const HEADERS_RECEIVED = 2;
const LOADING = 3;
const REPLACEMENT_CHARACTER = 0xfffd;
/** The ms between two looks for text that Edge has not announced. */
const EDGE_POLL_INTERVAL = 100;

export const xhrTransport: Transport = (request, receiver) =>
  sendXhr(new XMLHttpRequest(), request, receiver);

export function sendXhr(xhr: XMLHttpRequest, request: HttpRequest, receiver: Receiver): Exchange {
  let hasResponded = false;
  let isAccepted = false;
  let offset = 0;
  let seenLength = 0;
  let edgePoll: ReturnType<typeof setInterval> | undefined;
  /** XHR cannot pause, so what it reports before the response is accepted waits here. */
  const waiting: (() => void)[] = [];

  function report(step: () => void): void {
    if (isAccepted || !hasResponded) step();
    else waiting.push(step);
  }

  function readText(isComplete: boolean): void {
    const text = xhr.responseText || '';
    let end = (seenLength = text.length);
    // jsdom shows a character that is cut between chunks as U+FFFD, and replaces it later.
    if (!isComplete && text.charCodeAt(end - 1) === REPLACEMENT_CHARACTER) end--;
    const fresh = text.slice(offset, end);
    offset = Math.max(offset, end);
    report(() => receiver.onText(fresh));
  }

  function onProgress(): void {
    if (xhr.readyState < HEADERS_RECEIVED || !xhr.status) return;
    if (!hasResponded) {
      hasResponded = true;
      const head = readHead(xhr);
      // No sooner than this: old WebKit and Chromium would put it in the place of the real header.
      works(() => xhr.overrideMimeType('text/plain; charset=utf-8'));
      receiver.onResponse(head);
    }
    // Any later text waits for `load`: after a failure, React Native's is that of the error.
    if (xhr.readyState === LOADING) readText(false);
  }

  function pollForText(): void {
    // Only new text counts as progress, or a dead server would never miss its heartbeat.
    if (xhr.readyState === LOADING && xhr.responseText.length > seenLength) onProgress();
  }

  const fail = (reason: string, isFinal?: boolean) => (): void =>
    report(() => receiver.onFailure(networkError(reason), isFinal));

  xhr.open(request.method, request.url);
  xhr.withCredentials = request.credentials === 'include';
  // Across origins, this header would cause a preflight.
  if (isWebUrl(request.url) && !request.isCrossOrigin)
    setDefaultHeader(request.headers, 'Cache-Control', 'no-cache');
  for (const name in request.headers) xhr.setRequestHeader(name, request.headers[name]!);

  xhr.onreadystatechange = xhr.onprogress = onProgress;
  xhr.onload = () => {
    readText(true);
    report(() => receiver.onEnd());
  };
  xhr.onerror = xhr.ontimeout = fail(isCrossOrigin(request.url) ? 'network or CORS error' : 'network error');
  xhr.onabort = fail('the browser aborted it', true);
  // IE 11 is said to send `undefined` as text.
  xhr.send((request.body ?? null) as XMLHttpRequestBodyInit | null);
  // Edge 14 and 15 add to `responseText` with no event. Only a timer could find that out, so the name decides.
  // The Edge that is built on Chromium calls itself `Edg/`.
  if (/Edge\//.test(scope.navigator?.userAgent)) edgePoll = setInterval(pollForText, EDGE_POLL_INTERVAL);

  return {
    pause() {},
    resume() {
      isAccepted = true;
      while (waiting.length) waiting.shift()!();
    },
    abort() {
      if (edgePoll) clearInterval(edgePoll);
      xhr.onreadystatechange = xhr.onprogress = xhr.onload = xhr.onerror = xhr.ontimeout = xhr.onabort = null;
      xhr.abort();
    },
  };
}

/** Takes a copy, because an XHR forgets its response when it is aborted. */
function readHead(xhr: XMLHttpRequest): ResponseHead {
  const values: Record<string, string[]> = Object.create(null);
  (xhr.getAllResponseHeaders() || '').split('\n').forEach((line) => {
    const colon = line.indexOf(':');
    const name = line.slice(0, colon).toLowerCase();
    // Old engines give a repeated header a line for each value.
    if (colon > 0) (values[name] ||= []).push(line.slice(colon + 1).trim());
  });
  return {
    status: xhr.status,
    statusText: xhr.statusText,
    headers: toResponseHeaders(values),
    url: xhr.responseURL || '',
  };
}
