import { whenSettled } from '../platform/scope.js';
import { isLocalUrl, isWebUrl, pageOrigin } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import { requestError, type Exchange, type Receiver, type ResponseHead } from '../transport/transport.js';
import { sendWithCorsDiagnosis } from './cors.js';
import type { Recovery } from './reconnect.js';
import { judgeResponse, MAX_REFUSAL_BYTES, MAX_REFUSAL_WAIT, refusalError, type Refusal } from './refusal.js';
import { checkHeaders, type CheckedHeaders } from '../options/headers.js';
import { buildRequest, type Progress } from './request.js';
import type { Settings } from './settings.js';
import { startTimer, type Timer } from '../platform/timer.js';

/** How long, in ms, bytes that have already arrived may take to be read. */
const CATCH_UP = 10;

export interface AttemptListener {
  onOpen(head: ResponseHead): void;
  onText(text: string): void;
  /** The server ended the stream in good order. */
  onEnd(): void;
  onFailure(error: EventSourceError, recovery: Recovery): void;
}

/**
 * Makes one request, and sees it through to an open stream or to an error. The listener hears
 * nothing after `onEnd`, `onFailure` or `abort()`.
 */
export function startAttempt(settings: Settings, progress: Progress, listener: AttemptListener): Exchange {
  const { url, headers, heartbeatTimeout, timeout } = settings;
  let exchange: Exchange | undefined;
  let isOver = false;
  let isOpen = false;
  let isPaused = false;
  let heartbeat: Timer;
  let deadline: Timer;
  /** Once the response is refused: what ends the attempt, and the body so far. */
  let reportRefusal: (() => void) | undefined;
  let refusalBody = '';

  function abort(isComplete?: boolean): void {
    if (isOver) return;
    isOver = true;
    clearTimeout(heartbeat);
    clearTimeout(deadline);
    exchange?.abort(isComplete);
  }

  function fail(error: EventSourceError, recovery: Recovery): void {
    if (isOver) return;
    abort();
    listener.onFailure(error, recovery);
  }

  /** Silence only counts against the server while we are listening. */
  function watchHeartbeat(): void {
    if (!heartbeatTimeout) return;
    clearTimeout(heartbeat);
    if (isPaused || isOver) return;
    const due = Date.now() + heartbeatTimeout;
    heartbeat = startTimer(() => {
      const error = new EventSourceError(
        'timeout',
        `Nothing came for ${heartbeatTimeout} ms (heartbeatTimeout).`,
      );
      // A timer that is late was kept waiting by this thread, and so perhaps were the server's bytes.
      if (Date.now() > due) heartbeat = startTimer(() => fail(error, 'retry'), CATCH_UP);
      else fail(error, 'retry');
    }, heartbeatTimeout);
  }

  function send(own: CheckedHeaders): void {
    if (isOver || progress.isClosed?.()) return;
    progress.lastEventId ??= own.lastEventId;
    try {
      exchange = sendWithCorsDiagnosis(
        buildRequest(settings, progress, own.values),
        receiver,
        settings,
        progress,
      );
    } catch (exception) {
      fail(requestError('the transport refused it; see the cause', exception), 'fatal');
    }
  }

  function judge(head: ResponseHead): void {
    if (isOver) return;
    const refusal = judgeResponse(head, settings);
    if (refusal) return refuse(head, refusal);

    isOpen = true;
    watchHeartbeat();
    if (timeout) {
      const message = `The connection was open for ${timeout} ms (timeout).`;
      deadline = startTimer(() => fail(new EventSourceError('timeout', message), 'renew'), timeout);
    }
    listener.onOpen(head);
    exchange!.resume();
  }

  function refuse(head: ResponseHead, refusal: Refusal): void {
    if (isOver) return;
    const isRetried = !('cause' in refusal) && settings.retryStatuses.indexOf(head.status) >= 0;
    reportRefusal = () => fail(refusalError(refusal, head, refusalBody), isRetried ? 'retry' : 'fatal');
    // A face that judges responses itself has had the body at hand.
    if (settings.acceptsAnyStatus) return reportRefusal();
    deadline = startTimer(reportRefusal, MAX_REFUSAL_WAIT);
    exchange!.resume();
  }

  const receiver: Receiver = {
    onResponse(head) {
      if (isOver) return;
      clearTimeout(heartbeat);
      whenSettled(
        () => settings.onResponse?.(head),
        () => judge(head),
        (cause) =>
          refuse(head, { kind: 'http', message: `onResponse refused the response (${head.status}).`, cause }),
      );
    },
    onText(text) {
      if (isOver) return;
      if (reportRefusal) {
        refusalBody += text;
        if (refusalBody.length >= MAX_REFUSAL_BYTES) reportRefusal();
      } else {
        watchHeartbeat();
        listener.onText(text);
      }
    },
    onEnd() {
      if (reportRefusal) return reportRefusal();
      if (isOver) return;
      abort();
      listener.onEnd();
    },
    onFailure(error, isFinal) {
      if (reportRefusal) reportRefusal();
      else fail(error, isFinal || isLocalUrl(url) ? 'fatal' : 'retry');
    },
  };

  function failHeaders(exception: unknown): void {
    fail(requestError('headers() failed; see the cause', exception), 'fatal');
  }

  watchHeartbeat();
  if (!isFetchable(settings)) {
    fail(requestError(`${url.split(':')[0]}: URLs cannot be fetched`), 'fatal');
  } else if (typeof headers === 'function') {
    whenSettled(headers, (own) => whenSettled(() => checkHeaders(own), send, failHeaders), failHeaders);
  } else {
    send(headers);
  }

  function setPaused(shouldPause: boolean): void {
    if (isOver || !isOpen) return;
    const isChange = isPaused !== shouldPause;
    isPaused = shouldPause;
    // Also when nothing changes: the time that listeners took is not the server's silence.
    watchHeartbeat();
    if (isChange) exchange![shouldPause ? 'pause' : 'resume']();
  }

  return { pause: () => setPaused(true), resume: () => setPaused(false), abort };
}

function isFetchable({ url, transport }: Settings): boolean {
  if (isWebUrl(url) || transport.isCustom) return true;
  // An app that is served from a scheme of its own can fetch from it.
  return transport.name !== 'node' && (isLocalUrl(url) || url.indexOf(pageOrigin() + '/') === 0);
}
