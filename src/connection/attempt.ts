import { checkHeaders, type CheckedHeaders } from '../options/headers.js';
import { whenSettled } from '../platform/scope.js';
import { startTimer, type Timer } from '../platform/timer.js';
import { isLocalUrl, isWebUrl, pageOrigin } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import { requestError, type Exchange, type ResponseHead } from '../transport/transport.js';
import { sendWithCorsDiagnosis, type CorsReceiver } from './cors.js';
import type { Recovery } from './reconnect.js';
import { MAX_ERROR_BODY_BYTES, MAX_ERROR_BODY_WAIT, toHttpError, type HttpFailure } from './http-failure.js';
import { buildRequest, type Progress } from './request.js';
import type { Settings } from './settings.js';

/** How long, in ms, bytes that have already arrived may take to be read. */
const CATCH_UP = 10;

/** One request, seen through to an open stream or to an error. */
export interface Attempt extends Exchange {
  start(): void;
  /** Whether it is still waiting for a stream or an error. */
  isRequesting(): boolean;
}

/** It hears nothing after `onEnd`, `onFailure` or `abort()`. */
export interface AttemptListener {
  /** Something is amiss, but the attempt goes on. */
  onDetour(error: EventSourceError): void;
  onOpen(head: ResponseHead): void;
  onText(text: string): void;
  /** The server ended the stream in good order. */
  onEnd(): void;
  onFailure(error: EventSourceError, recovery: Recovery): void;
}

/** While `failing`, it reads the body of a response that is no stream, for the error. */
type Phase = 'requesting' | 'reading' | 'paused' | 'failing' | 'over';

export function createAttempt(settings: Settings, progress: Progress, listener: AttemptListener): Attempt {
  const { url, headers, heartbeatTimeout, timeout } = settings;
  let phase: Phase = 'requesting';
  let exchange: Exchange | undefined;
  let heartbeat: Timer;
  let deadline: Timer;
  let reportHttpFailure: () => void;
  let errorBody = '';

  function start(): void {
    const failHeaders = (exception: unknown): void => cannotSend('headers() threw', exception);
    const failCheck = (exception: unknown): void => cannotSend('its headers are not valid', exception);
    watchHeartbeat();
    if (!isFetchable(settings)) {
      fail(requestError(`${url.split(':')[0]}: URLs cannot be fetched`), 'fatal');
    } else if (typeof headers === 'function') {
      whenSettled(headers, (own) => whenSettled(() => checkHeaders(own), send, failCheck), failHeaders);
    } else {
      send(headers);
    }
  }

  function send(own: CheckedHeaders): void {
    if (isOver()) return;
    progress.lastEventId ??= own.lastEventId;
    try {
      const request = buildRequest(settings, progress, own.values);
      exchange = pageOrigin()
        ? sendWithCorsDiagnosis(request, receiver, settings, progress)
        : settings.transport.send(request, receiver);
      // A custom fetch may have closed the connection before there was an exchange to abort.
      if (isOver()) exchange.abort();
    } catch (exception) {
      cannotSend('the transport threw', exception);
    }
  }

  function cannotSend(reason: string, exception: unknown): void {
    fail(requestError(reason + '; see the cause', exception), 'fatal');
  }

  function validateResponse(head: ResponseHead): void {
    if (isOver()) return;
    const failure = settings.validateResponse(head);
    if (failure) return failWithBody(head, failure);

    if (timeout) {
      const message = `The connection was open for ${timeout} ms (timeout).`;
      deadline = startTimer(() => fail(new EventSourceError('timeout', message), 'renew'), timeout);
    }
    phase = 'paused';
    listener.onOpen(head);
    setPace('reading');
  }

  function failWithBody(head: ResponseHead, failure: HttpFailure): void {
    if (isOver()) return;
    const isRetried = !('cause' in failure) && settings.retryStatuses.indexOf(head.status) >= 0;
    // Where nothing reconnects, or a function decides, the option would not help.
    if (!isRetried && settings.reconnect === true && !('cause' in failure) && isTransient(head.status))
      failure.message += ' To reconnect after this status, add it to retryStatuses.';
    reportHttpFailure = () => fail(toHttpError(failure, head, errorBody), isRetried ? 'retry' : 'fatal');
    phase = 'failing';
    deadline = startTimer(reportHttpFailure, MAX_ERROR_BODY_WAIT);
    exchange!.resume();
  }

  const receiver: CorsReceiver = {
    onDetour: listener.onDetour,
    onResponse(head) {
      if (isOver()) return;
      clearTimeout(heartbeat);
      whenSettled(
        () => settings.onResponse?.(head),
        () => validateResponse(head),
        (cause) =>
          failWithBody(head, {
            kind: 'http',
            message: `onResponse threw for the response (${head.status}); see the cause.`,
            cause,
          }),
      );
    },
    onText(text) {
      if (phase === 'failing') {
        if ((errorBody += text).length >= MAX_ERROR_BODY_BYTES) reportHttpFailure();
      } else if (!isOver()) {
        watchHeartbeat();
        listener.onText(text);
      }
    },
    onEnd() {
      if (phase === 'failing') return reportHttpFailure();
      if (isOver()) return;
      abort();
      listener.onEnd();
    },
    onFailure(error, isFinal) {
      if (phase === 'failing') reportHttpFailure();
      else fail(error, isFinal || isLocalUrl(url) ? 'fatal' : 'retry');
    },
  };

  function setPace(pace: 'reading' | 'paused'): void {
    const previous = phase;
    if (previous !== 'reading' && previous !== 'paused') return;
    phase = pace;
    // Also when nothing changes: the time that listeners took is not the server's silence.
    watchHeartbeat();
    if (pace !== previous) exchange![pace === 'paused' ? 'pause' : 'resume']();
  }

  /** Silence only counts against the server while we are listening. */
  function watchHeartbeat(): void {
    if (!heartbeatTimeout) return;
    clearTimeout(heartbeat);
    if (phase === 'paused') return;
    const due = Date.now() + heartbeatTimeout;
    heartbeat = startTimer(() => {
      const message = `Timed out: the server sent nothing for ${heartbeatTimeout} ms (heartbeatTimeout).`;
      const timeOut = (): void => fail(new EventSourceError('timeout', message), 'retry');
      // A timer that is late was kept waiting by this thread, and so perhaps were the server's bytes.
      if (Date.now() > due) heartbeat = startTimer(timeOut, CATCH_UP);
      else timeOut();
    }, heartbeatTimeout);
  }

  function fail(error: EventSourceError, recovery: Recovery): void {
    if (isOver()) return;
    abort();
    listener.onFailure(error, recovery);
  }

  function abort(isComplete?: boolean): void {
    if (isOver()) return;
    phase = 'over';
    clearTimeout(heartbeat);
    clearTimeout(deadline);
    exchange?.abort(isComplete);
  }

  function isOver(): boolean {
    return phase === 'over';
  }

  return {
    start,
    abort,
    pause: () => setPace('paused'),
    resume: () => setPace('reading'),
    isRequesting: () => phase === 'requesting',
  };
}

function isTransient(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

function isFetchable({ url, transport }: Settings): boolean {
  if (isWebUrl(url) || transport.isCustom) return true;
  // An app that is served from a scheme of its own can fetch from it.
  return transport.name !== 'node' && (isLocalUrl(url) || url.indexOf(pageOrigin() + '/') === 0);
}
